#include "lib/dev/stack/counters.h"

#include <linux/major.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "lib/base/clock.h"
#include "lib/dev/stack/disk.h"
#include "lib/dev/stack/dm_table.h"
#include "lib/dev/stack/hardware.h"

#define IDLE_PATIENCE_SECONDS 2.0
/* For a sum over devices that others may be using all the time. */
#define STEADY_PATIENCE_SECONDS 0.25

/* Columns of the attributes "stat" and "inflight": the kernel's Documentation/block/stat.rst. */
enum {
	STAT_READS = 0,
	STAT_READ_SECTORS = 2,
	STAT_WRITES = 4,
	STAT_WRITTEN_SECTORS = 6,
	STAT_DISCARDS = 11,
	STAT_DISCARDED_SECTORS = 13,
	STAT_FLUSHES = 15,
	NR_STATS,
};
#define INFLIGHT_WRITES 1
#define ZRAM_FREED_PAGES 3

struct counts {
	uint64_t stats[NR_STATS];
	uint64_t writes_in_flight;
};

/* @folder is empty, or ends in a slash. */
static int add_attributes(dev_t devno, const char *folder, struct counts *sum, struct error *err)
{
	uint64_t inflight[INFLIGHT_WRITES + 1], stats[NR_STATS];
	char name[128];

	snprintf(name, sizeof(name), "%sinflight", folder);
	if (sysfs_read_numbers(devno, name, inflight, ARRAY_SIZE(inflight), err))
		return -1;
	snprintf(name, sizeof(name), "%sstat", folder);
	if (sysfs_read_numbers(devno, name, stats, ARRAY_SIZE(stats), err))
		return -1;
	sum->writes_in_flight += inflight[INFLIGHT_WRITES];
	for (size_t i = 0; i < NR_STATS; i++)
		sum->stats[i] += stats[i];
	return 0;
}

/* A namespace's own count is missing before Linux 6.3, and its partitions' always. */
static int add_paths(dev_t disk, struct counts *sum, struct error *err)
{
	struct hardware hardware;

	if (hardware_of(&hardware, disk, err))
		return -1;
	for (size_t i = 0; i < hardware.nr_paths; i++) {
		char folder[96];

		snprintf(folder, sizeof(folder), "subsystem/%s/", hardware.paths[i].name.text);
		if (add_attributes(disk, folder, sum, err))
			return -1;
	}
	return 0;
}

/* zram counts no discard or write-zeroes, but it does count the pages that they free. */
static int add_zram(dev_t disk, struct counts *sum, struct error *err)
{
	uint64_t numbers[ZRAM_FREED_PAGES + 1];

	if (sysfs_read_numbers(disk, "io_stat", numbers, ARRAY_SIZE(numbers), err))
		return -1;
	sum->stats[STAT_DISCARDED_SECTORS] +=
		numbers[ZRAM_FREED_PAGES] * (uint64_t)getpagesize() / KERNEL_SECTOR_BYTES;
	return add_attributes(disk, "", sum, err);
}

static int read_counts(dev_t devno, struct counts *counts, struct error *err);

/* RAID0 counts no discards, and passes each sector of them to one member. */
static int add_raid0(dev_t disk, struct counts *sum, struct error *err)
{
	struct devno_list members = { 0 };
	int ret = add_attributes(disk, "", sum, err) || sysfs_list(disk, "slaves", &members, err);

	sum->stats[STAT_DISCARDED_SECTORS] = 0;
	devno_list_for_each(member, &members) {
		struct counts counts;
		struct error none;

		/* Without a member's count the sum is too low, which fails the proof. */
		if (read_counts(*member, &counts, &none) == 0)
			sum->stats[STAT_DISCARDED_SECTORS] += counts.stats[STAT_DISCARDED_SECTORS];
	}
	devno_list_free(&members);
	return ret ? -1 : 0;
}

static bool has_hidden_paths(dev_t disk)
{
	return sysfs_exists(disk, "nsid") && !sysfs_exists(disk, "mq");
}

static bool is_raid0(dev_t disk)
{
	return sysfs_says(disk, "md/level", "raid0");
}

static int read_counts(dev_t devno, struct counts *counts, struct error *err)
{
	struct placement placement;

	*counts = (struct counts){ 0 };
	if (disk_locate(devno, &placement, err))
		return -1;
	if (major(placement.disk) == RAMDISK_MAJOR)
		return error_set(err, ENOTSUP, "the kernel keeps no counters for %s",
				 disk_path(devno).text);
	if (has_hidden_paths(placement.disk))
		return add_paths(placement.disk, counts, err);
	if (is_raid0(placement.disk))
		return add_raid0(placement.disk, counts, err);
	if (sysfs_exists(devno, "io_stat"))
		return add_zram(devno, counts, err);
	return add_attributes(devno, "", counts, err);
}

/* One sum, since a secure erase is counted as a write but traced as a discard. */
static uint64_t changed_sectors(const struct counts *counts)
{
	return counts->stats[STAT_WRITTEN_SECTORS] + counts->stats[STAT_DISCARDED_SECTORS];
}

int counters_describe(dev_t devno, struct counting *counting, struct error *err)
{
	struct placement placement;

	if (disk_locate(devno, &placement, err))
		return -1;
	*counting = (struct counting){
		.is_kept = major(placement.disk) != RAMDISK_MAJOR,
		.is_of_whole_disk = has_hidden_paths(placement.disk) || is_raid0(placement.disk),
		/* Device-mapper and RAID have counted it by the time that a member refuses it. */
		.omits_refused =
			has_hidden_paths(placement.disk) || sysfs_exists(placement.disk, "mq"),
	};
	return 0;
}

int counters_changed_sectors(dev_t devno, uint64_t *nr_sectors, struct error *err)
{
	const double deadline = clock_seconds() + IDLE_PATIENCE_SECONDS;
	struct counts counts;

	for (;;) {
		if (read_counts(devno, &counts, err))
			return -1;
		if (!counts.writes_in_flight)
			break;
		if (clock_seconds() > deadline)
			return error_set(err, EBUSY, "writes were in flight");
		clock_sleep_ms(1);
	}
	*nr_sectors = changed_sectors(&counts);
	return 0;
}

int counters_traffic(dev_t devno, struct traffic *traffic, struct error *err)
{
	struct placement placement;
	struct counts own, whole;

	if (disk_locate(devno, &placement, err) || read_counts(devno, &own, err) ||
	    read_counts(placement.disk, &whole, err))
		return -1;
	if (devno != placement.disk &&
	    (has_hidden_paths(placement.disk) || is_raid0(placement.disk)))
		return error_set(err, ENOTSUP, "%s has no counters of its own",
				 disk_path(devno).text);
	*traffic = (struct traffic){
		.reads = own.stats[STAT_READS],
		.writes = own.stats[STAT_WRITES],
		.read_bytes = own.stats[STAT_READ_SECTORS] * KERNEL_SECTOR_BYTES,
		.written_bytes = own.stats[STAT_WRITTEN_SECTORS] * KERNEL_SECTOR_BYTES,
		.flushes = whole.stats[STAT_FLUSHES],
		.has_flushes =
			has_hidden_paths(placement.disk) || sysfs_exists(placement.disk, "mq"),
		.disk_writes = whole.stats[STAT_WRITES],
	};
	traffic->flush_is_write = traffic->has_flushes || sysfs_exists(placement.disk, "dm");
	return 0;
}

bool counters_are_running(const struct device *dev)
{
	struct counts before, after;
	struct error ignored;
	uint8_t byte;

	if (read_counts(dev->devno, &before, &ignored) || device_read(dev, &byte, 1, 0, &ignored))
		return false;
	return read_counts(dev->devno, &after, &ignored) == 0 &&
	       after.stats[STAT_READ_SECTORS] != before.stats[STAT_READ_SECTORS];
}

/* Devices, and all that lies directly on them. Each sector written above is one written below. */
struct tier {
	struct devno_list below, above;
	bool has_volumes;
};

static bool is_one_to_one(dev_t volume)
{
	struct dm_table table;
	struct error ignored;
	bool is;

	if (!sysfs_exists(volume, "dm"))
		return is_raid0(volume);
	is = dm_table_read(&table, volume, &ignored) == 0 && table.is_one_to_one;
	dm_table_free(&table);
	return is;
}

static int add_users(struct tier *tier, dev_t devno, struct error *err)
{
	struct devno_list volumes = { 0 };
	int ret = sysfs_list(devno, "holders", &volumes, err) ||
		  sysfs_list(devno, ".", &tier->above, err);

	devno_list_for_each(volume, &volumes) {
		if (ret || devno_list_has(&tier->above, *volume))
			continue;
		tier->has_volumes = true;
		if (is_one_to_one(*volume))
			ret = devno_list_add(&tier->above, *volume, err) ||
			      sysfs_list(*volume, "slaves", &tier->below, err);
		else
			ret = error_set(err, ENOTSUP, "%s writes more or less than it is given",
					disk_path(*volume).text);
	}
	devno_list_free(&volumes);
	return ret ? -1 : 0;
}

static int add_up(const struct devno_list *list, struct counts *sum, struct error *err)
{
	*sum = (struct counts){ 0 };
	devno_list_for_each(devno, list) {
		struct counting counting;
		struct counts counts;

		if (counters_describe(*devno, &counting, err) || read_counts(*devno, &counts, err))
			return -1;
		if (counting.is_of_whole_disk && sysfs_exists(*devno, "partition"))
			return error_set(err, ENOTSUP, "%s has no counters of its own",
					 disk_path(*devno).text);
		sum->stats[STAT_WRITTEN_SECTORS] += changed_sectors(&counts);
		sum->writes_in_flight += counts.writes_in_flight;
	}
	return 0;
}

/* A partition and its disk are counted at one stroke, but a volume and its members are not. */
static int balance(const struct tier *tier, uint64_t *nr_sectors, struct error *err)
{
	const double deadline = clock_seconds() + STEADY_PATIENCE_SECONDS;
	struct counts before, above, below;

	do {
		if (add_up(&tier->below, &before, err) || add_up(&tier->above, &above, err) ||
		    add_up(&tier->below, &below, err))
			return -1;
		*nr_sectors = changed_sectors(&below) - changed_sectors(&above);
		if (changed_sectors(&before) == changed_sectors(&below) &&
		    !(tier->has_volumes && above.writes_in_flight))
			return 0;
	} while (clock_seconds() < deadline);
	return error_set(err, EBUSY, "writes were in flight");
}

int counters_direct_sectors(dev_t devno, uint64_t *nr_sectors, struct error *err)
{
	struct tier tier = { 0 };
	int ret = devno_list_add(&tier.below, devno, err);

	for (size_t i = 0; i < tier.below.count && !ret; i++)
		ret = add_users(&tier, tier.below.devnos[i], err);
	if (!ret)
		ret = balance(&tier, nr_sectors, err);
	devno_list_free(&tier.below);
	devno_list_free(&tier.above);
	return ret;
}

/* What the drive has been sent, and how much of that the block layer accounts for. */
static int read_commands(dev_t disk, enum hardware_kind kind, uint64_t *all, uint64_t *known,
			 struct error *err)
{
	struct counts counts;
	char text[32];

	if (read_counts(disk, &counts, err))
		return -1;
	/* A flush on its own is counted both as that and as a write. */
	if (kind == HARDWARE_NVME) {
		*known = counts.stats[STAT_WRITES] - counts.stats[STAT_FLUSHES];
		return hardware_nvme_writes(disk, all, err);
	}
	*known = counts.stats[STAT_READS] + counts.stats[STAT_WRITES] + counts.stats[STAT_DISCARDS];
	if (sysfs_read(disk, "device/iodone_cnt", text, sizeof(text), err))
		return -1;
	*all = strtoull(text, NULL, 16);
	return 0;
}

int counters_passthrough(dev_t disk, uint64_t *number, struct error *err)
{
	const double deadline = clock_seconds() + IDLE_PATIENCE_SECONDS;
	uint64_t all, known, earlier;
	struct hardware hardware;
	bool first = true;

	*number = 0;
	if (hardware_of(&hardware, disk, err))
		return -1;
	if (hardware.kind != HARDWARE_SCSI && hardware.kind != HARDWARE_NVME)
		return 0;
	/* A read that ends between the two would show in only one. */
	for (; clock_seconds() < deadline; first = false) {
		earlier = *number;
		if (read_commands(disk, hardware.kind, &all, &known, err))
			return -1;
		/* SCSI's count has 32 bits. */
		*number = (uint32_t)(all - known);
		if (!first && *number == earlier)
			return 0;
	}
	return error_set(err, EBUSY, "%s: commands were in flight", disk_path(disk).text);
}
