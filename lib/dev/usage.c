#include "lib/dev/usage.h"

#include <dirent.h>
#include <fcntl.h>
#include <libmount.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "lib/dev/sysfs.h"

#define MAX_STACK_DEPTH 8

/* A range of bytes in a file (@inode is not 0) or on a whole disk. */
struct place {
	dev_t devno;
	ino_t inode;
	uint64_t start_bytes, length_bytes;
};

static bool sysfs_number(dev_t devno, const char *name, uint64_t *number)
{
	struct error ignored;

	return sysfs_read_number(devno, name, number, &ignored) == 0;
}

static void move_to(struct place *place, const struct stat *st)
{
	place->devno = S_ISBLK(st->st_mode) ? st->st_rdev : st->st_dev;
	place->inode = S_ISBLK(st->st_mode) ? 0 : st->st_ino;
}

/* One step down: from a partition to its disk, or from a loop device to its backing file. */
static bool descend(struct place *place)
{
	char text[PATH_MAX];
	struct error ignored;
	uint64_t offset;
	struct stat st;

	if (sysfs_number(place->devno, "start", &offset) &&
	    sysfs_read_devno(place->devno, "../dev", &place->devno, &ignored) == 0) {
		place->start_bytes += offset * KERNEL_SECTOR_BYTES;
		return true;
	}
	if (sysfs_read(place->devno, "loop/backing_file", text, sizeof(text), &ignored) ||
	    !sysfs_number(place->devno, "loop/offset", &offset) || stat(text, &st))
		return false;
	move_to(place, &st);
	place->start_bytes += offset;
	return true;
}

static struct place resolve(const struct stat *st)
{
	struct place place = { .length_bytes = INT64_MAX };
	uint64_t nr_sectors;

	move_to(&place, st);
	if (!place.inode && sysfs_number(place.devno, "size", &nr_sectors))
		place.length_bytes = max_u64(nr_sectors * KERNEL_SECTOR_BYTES, 1);
	for (uint32_t depth = 0; depth < MAX_STACK_DEPTH && !place.inode; depth++)
		if (!descend(&place))
			break;
	return place;
}

static bool share_storage(const struct stat *st_a, const struct stat *st_b)
{
	const struct place a = resolve(st_a), b = resolve(st_b);

	return a.devno == b.devno && a.inode == b.inode &&
	       a.start_bytes < b.start_bytes + b.length_bytes &&
	       b.start_bytes < a.start_bytes + a.length_bytes;
}

bool paths_share_storage(const char *a, const char *b)
{
	struct stat st_a, st_b;

	return stat(a, &st_a) == 0 && stat(b, &st_b) == 0 && share_storage(&st_a, &st_b);
}

static bool is_claimed(const char *path)
{
	const int fd = open(path, O_RDONLY | O_EXCL | O_CLOEXEC);

	if (fd >= 0)
		close(fd);
	return fd < 0 && errno == EBUSY;
}

enum loop_filter {
	ANY_LOOP,
	BUSY_LOOP,
	BUSY_WRITABLE_LOOP,
};

static bool loop_passes(const char *path, dev_t devno, enum loop_filter filter)
{
	uint64_t read_only = 0;

	if (filter == BUSY_WRITABLE_LOOP && sysfs_number(devno, "ro", &read_only) && read_only)
		return false;
	return filter == ANY_LOOP || is_claimed(path);
}

/* Finds another loop device that has bytes in common with @dev. */
static bool find_loop(const struct device *dev, enum loop_filter filter, char loop_path[PATH_MAX])
{
	const struct dirent *entry;
	struct stat own, loop;
	uint64_t partition;
	bool found = false;
	DIR *disks;

	/* A claim on any partition makes its whole disk look busy. */
	if (fstat(dev->fd, &own) ||
	    (dev->is_block && sysfs_number(dev->devno, "partition", &partition)))
		return false;
	disks = opendir("/sys/block");
	if (!disks)
		return false;
	while (!found && (entry = readdir(disks))) {
		snprintf(loop_path, PATH_MAX, "/dev/%s", entry->d_name);
		if (strncmp(entry->d_name, "loop", 4) != 0 || stat(loop_path, &loop) ||
		    (dev->is_block && loop.st_rdev == dev->devno))
			continue;
		found = share_storage(&own, &loop) && loop_passes(loop_path, loop.st_rdev, filter);
	}
	closedir(disks);
	return found;
}

bool device_backs_loop(const struct device *dev, char loop_path[PATH_MAX])
{
	return !dev->is_block && find_loop(dev, ANY_LOOP, loop_path);
}

bool device_has_busy_twin(const struct device *dev, char loop_path[PATH_MAX])
{
	return dev->is_block && find_loop(dev, BUSY_LOOP, loop_path);
}

/* Btrfs mounts have a device number of their own, so the source's name counts too. */
static bool mount_is_of(struct libmnt_fs *mount, const struct stat *device)
{
	const char *source = mnt_fs_get_srcpath(mount);
	struct stat st;

	return mnt_fs_get_devno(mount) == device->st_rdev ||
	       (source && strncmp(source, "/dev/", 5) == 0 && stat(source, &st) == 0 &&
		S_ISBLK(st.st_mode) && share_storage(&st, device));
}

static void find_mount(const struct stat *device, struct device_usage *usage)
{
	struct libmnt_table *table = mnt_new_table_from_file("/proc/self/mountinfo");
	struct libmnt_iter *iter = mnt_new_iter(MNT_ITER_FORWARD);
	struct libmnt_fs *mount;

	while (table && iter && usage->use != DEVICE_MOUNTED_READ_WRITE &&
	       mnt_table_next_fs(table, iter, &mount) == 0) {
		/* The superblock's options: a read-only bind mount does not stop the writing. */
		const char *options = mnt_fs_get_fs_options(mount);
		const bool read_only =
			options && strncmp(options, "ro", 2) == 0 && strchr(",", options[2]);

		if (!mount_is_of(mount, device))
			continue;
		usage->use = read_only ? DEVICE_MOUNTED_READ_ONLY : DEVICE_MOUNTED_READ_WRITE;
		snprintf(usage->mount_point, sizeof(usage->mount_point), "%s",
			 mnt_fs_get_target(mount));
		snprintf(usage->text, sizeof(usage->text), "is mounted %s on %s",
			 read_only ? "read-only" : "read-write", mnt_fs_get_target(mount));
	}
	mnt_free_iter(iter);
	mnt_unref_table(table);
}

void device_usage(const struct device *dev, struct device_usage *usage)
{
	char loop_path[PATH_MAX];
	struct stat st;

	*usage = (struct device_usage){ .use = DEVICE_UNUSED };
	if (fstat(dev->fd, &st))
		return;
	find_mount(&st, usage);
	if (usage->use != DEVICE_UNUSED)
		return;
	if ((dev->is_block && is_claimed(dev->path)) ||
	    find_loop(dev, BUSY_WRITABLE_LOOP, loop_path)) {
		usage->use = DEVICE_HELD;
		snprintf(
			usage->text, sizeof(usage->text),
			"is in use: by a mount in another namespace, swap, RAID, device-mapper or another program");
	}
}
