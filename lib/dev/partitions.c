#include "lib/dev/partitions.h"

#include <blkid.h>
#include <linux/blkpg.h>
#include <linux/fs.h>
#include <sys/ioctl.h>
#include <sys/stat.h>

#include "lib/base/clock.h"
#include "lib/dev/stack/disk.h"
#include "lib/dev/sysfs.h"

/* udev opens each partition for a moment. */
#define PATIENCE_SECONDS 5.0
#define RETRY_MS 20
/* The kernel's limit; it passes over those that a table has beyond. */
#define MAX_PARTITIONS 256

/* By number, in the kernel's sectors. One that does not exist has no length. */
struct layout {
	struct slot {
		uint64_t start, length;
	} slots[MAX_PARTITIONS];
	size_t count;
};

static void put(struct layout *layout, uint64_t number, struct slot slot)
{
	if (number < MAX_PARTITIONS && slot.length) {
		layout->slots[number] = slot;
		layout->count++;
	}
}

/* Fails for one that has just gone. */
static bool read_slot(dev_t partition, uint64_t *number, struct slot *slot)
{
	struct error gone;

	return sysfs_read_number(partition, "partition", number, &gone) == 0 &&
	       sysfs_read_number(partition, "start", &slot->start, &gone) == 0 &&
	       sysfs_read_number(partition, "size", &slot->length, &gone) == 0;
}

static bool has_node(dev_t devno)
{
	struct stat st;

	return stat(disk_path(devno).text, &st) == 0 && S_ISBLK(st.st_mode) && st.st_rdev == devno;
}

dev_t partitions_find(const struct device *dev, struct extent place)
{
	struct devno_list partitions = { 0 };
	struct error ignored;
	dev_t found = 0;

	if (dev->is_block)
		sysfs_list(dev->devno, ".", &partitions, &ignored);
	devno_list_for_each(partition, &partitions) {
		struct slot slot;
		uint64_t number;

		if (read_slot(*partition, &number, &slot) &&
		    slot.start * KERNEL_SECTOR_BYTES == place.start_bytes &&
		    slot.length * KERNEL_SECTOR_BYTES == extent_bytes(&place) &&
		    has_node(*partition))
			found = *partition;
	}
	devno_list_free(&partitions);
	return found;
}

static int read_kernels(const struct device *dev, struct layout *layout, struct error *err)
{
	struct devno_list partitions = { 0 };
	const int ret = sysfs_list(dev->devno, ".", &partitions, err);

	*layout = (struct layout){ 0 };
	devno_list_for_each(partition, &partitions) {
		struct slot slot;
		uint64_t number;

		if (read_slot(*partition, &number, &slot))
			put(layout, number, slot);
	}
	devno_list_free(&partitions);
	return ret;
}

/* As the kernel has it: cut off at the disk's end, and an extended one only as its boot record. */
static struct slot slot_of(const struct device *dev, blkid_partition partition)
{
	const uint64_t nr_sectors = dev->size_bytes / KERNEL_SECTOR_BYTES;
	struct slot slot = { min_u64((uint64_t)blkid_partition_get_start(partition), nr_sectors),
			     (uint64_t)blkid_partition_get_size(partition) };

	if (blkid_partition_is_extended(partition))
		slot.length =
			min_u64(slot.length, max_u64(dev->sector_bytes / KERNEL_SECTOR_BYTES, 2));
	slot.length = min_u64(slot.length, nr_sectors - slot.start);
	return slot;
}

static int read_table(const struct device *dev, struct layout *layout, struct error *err)
{
	blkid_probe prober = blkid_new_probe();
	blkid_partlist list;

	*layout = (struct layout){ 0 };
	if (!prober || blkid_probe_set_device(prober, dev->fd, 0, 0)) {
		blkid_free_probe(prober);
		return error_set(err, EIO, "%s: cannot read its partition table", dev->path);
	}
	list = blkid_probe_get_partitions(prober);
	for (int i = 0; list && i < blkid_partlist_numof_partitions(list); i++) {
		blkid_partition partition = blkid_partlist_get_partition(list, i);

		put(layout, (uint64_t)blkid_partition_get_partno(partition),
		    slot_of(dev, partition));
	}
	blkid_free_probe(prober);
	return 0;
}

static bool same_slot(const struct layout *a, const struct layout *b, size_t number)
{
	return memcmp(&a->slots[number], &b->slots[number], sizeof(struct slot)) == 0;
}

static int tell_kernel(const struct device *dev, int operation, size_t number, struct slot slot)
{
	struct blkpg_partition partition = {
		.start = (int64_t)(slot.start * KERNEL_SECTOR_BYTES),
		.length = (int64_t)(slot.length * KERNEL_SECTOR_BYTES),
		.pno = (int)number,
	};
	struct blkpg_ioctl_arg request = { operation, 0, sizeof(partition), &partition };

	return ioctl(dev->claim_fd, BLKPG, &request);
}

/* One by one, as partx does. Sets errno. */
static int edit(const struct device *dev, const struct layout *kernels, const struct layout *table)
{
	for (size_t i = 1; i < MAX_PARTITIONS; i++)
		if (kernels->slots[i].length && !same_slot(kernels, table, i) &&
		    tell_kernel(dev, BLKPG_DEL_PARTITION, i, kernels->slots[i]))
			return -1;
	for (size_t i = 1; i < MAX_PARTITIONS; i++)
		if (table->slots[i].length && !same_slot(kernels, table, i) &&
		    tell_kernel(dev, BLKPG_ADD_PARTITION, i, table->slots[i]))
			return -1;
	return 0;
}

static int try_refresh(const struct device *dev, const struct layout *table, struct error *err)
{
	struct layout kernels;

	if (read_kernels(dev, &kernels, err))
		return -1;
	if (memcmp(&kernels, table, sizeof(kernels)) == 0)
		return 0;
	if (ioctl(dev->claim_fd, BLKRRPART) == 0) {
		if (read_kernels(dev, &kernels, err))
			return -1;
		/* Where it finds none, the kernel may have no parser for this kind of table. */
		if (kernels.count)
			return 0;
	} else if (errno == EINVAL && !kernels.count) {
		return 0;
	}
	if (edit(dev, &kernels, table) == 0)
		return 0;
	return error_errno(
		err,
		"%s: is written, but the kernel's partitions are not those on it; close them and run partx -u",
		dev->path);
}

int partitions_refresh(const struct device *dev, struct error *err)
{
	const double deadline = clock_seconds() + PATIENCE_SECONDS;
	struct layout table;

	if (dev->claim_fd < 0 || sysfs_exists(dev->devno, "partition"))
		return 0;
	if (read_table(dev, &table, err))
		return -1;
	while (try_refresh(dev, &table, err)) {
		if (err->code != EBUSY || clock_seconds() > deadline)
			return -1;
		clock_sleep_ms(RETRY_MS);
	}
	return 0;
}
