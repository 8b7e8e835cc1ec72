#include "lib/dev/usage.h"

#include <fcntl.h>
#include <libmount.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "lib/base/clock.h"
#include "lib/base/fdio.h"
#include "lib/dev/locks.h"
#include "lib/dev/stack/disk.h"
#include "lib/dev/stack/loop_file.h"

#define HOLDER_PATIENCE_SECONDS 1.0
#define HOLDERS "a mount in another namespace, swap, RAID, device-mapper or another program"

struct inquiry {
	const struct device *dev;
	struct stat st;
	struct storage storage;
	struct libmnt_table *mounts; /* read when first needed */
	struct device_usage *usage;
};

static void PRINTF_LIKE(3, 4)
	note(struct inquiry *inquiry, enum device_use use, const char *fmt, ...)
{
	struct device_usage *usage = inquiry->usage;
	va_list args;

	if (use <= usage->use)
		return;
	usage->use = use;
	*usage->mount_point = '\0';
	va_start(args, fmt);
	vsnprintf(usage->text, sizeof(usage->text), fmt, args);
	va_end(args);
}

static bool is_self(const struct inquiry *inquiry, dev_t devno)
{
	return inquiry->dev->is_block && devno == inquiry->dev->devno;
}

/* What a sentence needs before "is mounted" and the like, if that is said of another device. */
static struct subject {
	char text[128];
} subject_for(const struct inquiry *inquiry, dev_t devno)
{
	struct subject subject = { "" };

	if (!is_self(inquiry, devno))
		snprintf(subject.text, sizeof(subject.text), "is in use by %s, which ",
			 disk_path(devno).text);
	return subject;
}

/* Btrfs mounts have a device number of their own, so the source's name counts too. */
static bool mount_is_of(struct libmnt_fs *mount, dev_t devno)
{
	const char *source = mnt_fs_get_srcpath(mount);
	struct stat st;

	return mnt_fs_get_devno(mount) == devno ||
	       (source && starts_with(source, "/dev/") && stat(source, &st) == 0 &&
		S_ISBLK(st.st_mode) && st.st_rdev == devno);
}

static struct libmnt_fs *find_mount(struct inquiry *inquiry, dev_t devno)
{
	struct libmnt_iter *iter = mnt_new_iter(MNT_ITER_FORWARD);
	struct libmnt_fs *mount, *found = NULL;

	if (!inquiry->mounts)
		inquiry->mounts = mnt_new_table_from_file("/proc/self/mountinfo");
	while (inquiry->mounts && iter && !found &&
	       mnt_table_next_fs(inquiry->mounts, iter, &mount) == 0)
		found = mount_is_of(mount, devno) ? mount : NULL;
	mnt_free_iter(iter);
	return found;
}

static void note_mount(struct inquiry *inquiry, dev_t devno, struct libmnt_fs *mount)
{
	/* The superblock's options: a read-only bind mount does not stop the writing. */
	const char *options = mnt_fs_get_fs_options(mount);
	const bool read_only = options && starts_with(options, "ro") && strchr(",", options[2]);
	const enum device_use use =
		read_only ? DEVICE_MOUNTED_READ_ONLY : DEVICE_MOUNTED_READ_WRITE;

	if (use <= inquiry->usage->use)
		return;
	note(inquiry, use, "%sis mounted %s on %s", subject_for(inquiry, devno).text,
	     read_only ? "read-only" : "read-write", mnt_fs_get_target(mount));
	snprintf(inquiry->usage->mount_point, PATH_MAX, "%s", mnt_fs_get_target(mount));
}

/* Returns 0 if nobody has claimed the device, EBUSY if somebody has, or why we cannot tell. */
static int probe_claim(const struct inquiry *inquiry, dev_t devno)
{
	int fd = is_self(inquiry, devno) ? device_reopen(inquiry->dev, O_RDONLY | O_EXCL) :
					   disk_open(devno, O_RDONLY | O_EXCL);
	const int code = fd < 0 && errno != ENXIO && errno != ENOMEDIUM ? errno : 0;

	fd_close(&fd);
	return code;
}

static bool has_holders(dev_t devno)
{
	struct devno_list holders = { 0 };
	struct error ignored;
	const bool has = sysfs_list(devno, "holders", &holders, &ignored) == 0 && holders.count;

	devno_list_free(&holders);
	return has;
}

/* A claim on a partition makes its disk look claimed, and one on a disk all of its partitions. */
static bool claim_is_a_partitions(struct inquiry *inquiry, dev_t disk)
{
	struct devno_list partitions = { 0 };
	struct error ignored;
	bool is = false;

	sysfs_list(disk, ".", &partitions, &ignored);
	devno_list_for_each(partition, &partitions)
		is = is || find_mount(inquiry, *partition) || has_holders(*partition) ||
		     !probe_claim(inquiry, *partition);
	devno_list_free(&partitions);
	return is;
}

static bool is_own_partition(const struct inquiry *inquiry, dev_t devno)
{
	struct placement placement;
	struct error ignored;

	return disk_locate(devno, &placement, &ignored) == 0 && placement.disk != devno &&
	       is_self(inquiry, placement.disk);
}

static void examine_claim(struct inquiry *inquiry, dev_t devno)
{
	struct libmnt_fs *mount = find_mount(inquiry, devno);
	int code;

	if (mount) {
		note_mount(inquiry, devno, mount);
		return;
	}
	/* What cannot write does not trouble a reader. */
	if (!inquiry->dev->is_writable && sysfs_says(devno, "ro", "1"))
		return;
	code = probe_claim(inquiry, devno);
	if (code == EBUSY && !claim_is_a_partitions(inquiry, devno))
		note(inquiry, DEVICE_HELD, "%sis in use: by " HOLDERS,
		     subject_for(inquiry, devno).text);
	/* The device's own claim speaks for its partitions. */
	else if (code && code != EBUSY && !is_own_partition(inquiry, devno))
		note(inquiry, DEVICE_HELD, "may be in use by %s, which cannot be examined (%s)%s",
		     disk_path(devno).text, strerror(code), geteuid() ? "; run with sudo" : "");
}

/* Takes @fd, which may be negative. */
static void examine_locks(struct inquiry *inquiry, int fd, const char *name, bool is_file)
{
	const bool writes = inquiry->dev->is_writable;

	if (fd >= 0 && (locks_on_ranges(fd, writes ? LOCKS_OF_ANYBODY : LOCKS_OF_WRITERS) ||
			(writes && is_file && locks_on_whole_file(fd))))
		note(inquiry, DEVICE_HELD, "is in use: another program has a lock on %s", name);
	fd_close(&fd);
}

/*
 * A volume claims its members, and a partition's claim covers its disk. So beneath the device only
 * what a loop device lies on can have a claim that is not the device's own.
 */
static bool claim_is_ours(const struct inquiry *inquiry, const struct storage *relative)
{
	const struct place *top = relative->places;
	const bool is_partition = relative->count > 1 && sysfs_exists(top->devno, "partition");

	storage_for_each(place, &inquiry->storage) {
		if (place->inode || !place->above || sysfs_exists(place->above, "loop"))
			continue;
		if (place->devno == top->devno ||
		    (is_partition && place->devno == top[1].devno && has_holders(place->devno)))
			return true;
	}
	return false;
}

/* Whether the file that @loop calls @file could be the one at the bottom of our device. */
static bool looks_like_ours(const struct inquiry *inquiry, dev_t loop, const struct loop_file *file)
{
	const struct device *dev = inquiry->dev;
	const struct place *last = &inquiry->storage.places[inquiry->storage.count - 1];
	struct error ignored;
	struct loop_file own;
	uint64_t nr_sectors;

	if (!dev->is_block && sysfs_says(loop, "loop/sizelimit", "0") &&
	    sysfs_read_number(loop, "size", &nr_sectors, &ignored) == 0 &&
	    nr_sectors != (dev->size_bytes - file->offset_bytes) / KERNEL_SECTOR_BYTES)
		return false;
	if (dev->is_block ? !loop_file_of(&own, last->inode ? last->above : last->devno) :
			    inquiry->st.st_nlink > 1 || !realpath(dev->path, own.hint))
		return true;
	return strcmp(basename(file->hint), basename(own.hint)) == 0;
}

/* We may not ask this loop device for its file, and cannot see the path that it gives. */
static void examine_unknown(struct inquiry *inquiry, dev_t loop)
{
	const struct device *dev = inquiry->dev;
	const enum openers openers = dev->is_block ? OPENERS_UNKNOWN : locks_other_openers(dev->fd);
	struct loop_file file;

	if (openers == OPENERS_NONE || !loop_file_of(&file, loop) ||
	    (!dev->is_writable && sysfs_says(loop, "ro", "1")))
		return;
	if (openers == OPENERS_SOME || looks_like_ours(inquiry, loop, &file))
		note(inquiry, DEVICE_HELD, "may be in use by %s, whose file cannot be told%s",
		     disk_path(loop).text, geteuid() ? "; run with sudo" : "");
}

/* Whether it is a loop device, not our own, on the file that was named or on any device of ours. */
static bool loops_onto_us(const struct inquiry *inquiry, const struct storage *relative)
{
	if (!inquiry->dev->is_block)
		return true;
	storage_for_each(place, relative)
		if (!place->inode && storage_includes(&inquiry->storage, place->devno))
			return place->above && sysfs_exists(place->above, "loop");
	return false;
}

static int examine_relative(void *ctx, const struct storage *relative, struct error *err)
{
	struct inquiry *inquiry = ctx;
	const dev_t devno = relative->places[0].devno;

	(void)err;
	if (!storage_overlaps(&inquiry->storage, relative)) {
		examine_unknown(inquiry, relative->unknown_loop);
		return 0;
	}
	/* Writing underneath a loop device would leave its cache stale, mounted or not. */
	if (inquiry->dev->is_writable && loops_onto_us(inquiry, relative) &&
	    !(inquiry->dev->is_block && find_mount(inquiry, devno)))
		note(inquiry, DEVICE_HELD, "is in use by %s; name that device, or detach it",
		     disk_path(devno).text);
	else if (!claim_is_ours(inquiry, relative))
		examine_claim(inquiry, devno);
	examine_locks(inquiry, disk_open(devno, O_RDONLY), disk_path(devno).text, false);
	if (inquiry->dev->is_writable && locks_are_held(devno))
		note(inquiry, DEVICE_HELD, "is in use: another program has a lock on %s",
		     disk_path(devno).text);
	return 0;
}

static void examine_files_beneath(struct inquiry *inquiry)
{
	storage_for_each(place, &inquiry->storage)
		if (place->inode && place->above)
			examine_locks(inquiry, loop_file_open(place->above), "the file beneath it",
				      true);
}

static bool kernel_lacks_loops(void)
{
	struct error ignored;
	char drivers[8192];

	return read_small_file("/proc/devices", drivers, sizeof(drivers), &ignored) == 0 &&
	       !strstr(drivers, " loop");
}

/* Without sysfs, a file can still be known to have no loop device. */
static bool is_surely_alone(const struct device *dev)
{
	return !dev->is_block &&
	       (locks_other_openers(dev->fd) == OPENERS_NONE || kernel_lacks_loops());
}

static int inquire(struct inquiry *inquiry, struct error *err)
{
	const struct device *dev = inquiry->dev;

	if (fstat(dev->fd, &inquiry->st))
		return error_errno(err, "cannot examine it");
	if (dev->is_block)
		examine_claim(inquiry, dev->devno);
	if (locks_on_ranges(dev->fd, dev->is_writable ? LOCKS_OF_ANYBODY : LOCKS_OF_WRITERS))
		note(inquiry, DEVICE_HELD,
		     "is in use: another program, such as QEMU, has a lock on it");
	if (storage_of(&inquiry->storage, &inquiry->st, err) ||
	    storage_visit_relatives(&inquiry->storage, examine_relative, inquiry, err))
		return is_surely_alone(dev) ? 0 : -1;
	if (!dev->stands_in)
		examine_files_beneath(inquiry);
	return 0;
}

void device_usage(const struct device *dev, struct device_usage *usage)
{
	struct inquiry inquiry = { dev, .usage = usage };
	struct error err;

	*usage = (struct device_usage){ .use = DEVICE_UNUSED };
	if (inquire(&inquiry, &err))
		note(&inquiry, DEVICE_HELD, "may be in use, for all that can be told: %s%s",
		     err.text, err.code == ENOENT ? "; is /sys mounted?" : "");
	storage_free(&inquiry.storage);
	mnt_unref_table(inquiry.mounts);
}

void device_usage_settled(const struct device *dev, struct device_usage *usage)
{
	const double deadline = clock_seconds() + HOLDER_PATIENCE_SECONDS;

	for (device_usage(dev, usage); usage->use == DEVICE_HELD && clock_seconds() < deadline;
	     device_usage(dev, usage))
		clock_sleep_ms(20);
}
