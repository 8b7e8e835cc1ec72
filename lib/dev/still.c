#include "lib/dev/still.h"

#include <poll.h>
#include <stdlib.h>
#include <sys/inotify.h>
#include <unistd.h>
#include <xxhash.h>

#include "lib/base/clock.h"
#include "lib/base/fdio.h"
#include "lib/base/processes.h"
#include "lib/dev/locks.h"
#include "lib/dev/stack/counters.h"
#include "lib/dev/stack/loop_file.h"
#include "lib/dev/usage.h"

#define WRITER_PATIENCE_SECONDS 1.0
#define RETRY_MS 20
#define SUPERBLOCKS_BYTES (68 * KIB)

/* Not the time of the last change of any kind: renaming an image, or linking it, does no harm. */
static uint64_t stamp_file(const struct stat *st, uint64_t seed)
{
	const int64_t facts[] = { st->st_mtim.tv_sec, st->st_mtim.tv_nsec, st->st_size };

	return XXH64(facts, sizeof(facts), seed);
}

static bool has_own_counters(const struct device *dev)
{
	struct counting counting;
	struct error ignored;

	return counters_describe(dev->devno, &counting, &ignored) == 0 && counting.is_kept &&
	       !(counting.is_of_whole_disk && sysfs_exists(dev->devno, "partition"));
}

/* Mounting it read-write would change a superblock. */
static uint64_t stamp_superblocks(const struct device *dev)
{
	const size_t length_bytes = min_u64(dev->size_bytes, SUPERBLOCKS_BYTES);
	void *bytes = device_buffer(length_bytes);
	struct error ignored;
	const uint64_t stamp = bytes && device_read(dev, bytes, length_bytes, 0, &ignored) == 0 ?
				       XXH64(bytes, length_bytes, 0) :
				       0;

	free(bytes);
	return stamp;
}

/* Only what is the device's alone: its neighbour on the disk or in the file may be our target. */
static uint64_t stamp_device(const struct device *dev)
{
	struct error ignored;
	uint64_t stamp = 0;
	struct stat st;
	int fd = -1;

	fsync(dev->fd);
	if (!has_own_counters(dev))
		return stamp_superblocks(dev);
	counters_changed_sectors(dev->devno, &stamp, &ignored);
	if (sysfs_says(dev->devno, "loop/offset", "0") &&
	    sysfs_says(dev->devno, "loop/sizelimit", "0"))
		fd = loop_file_open(dev->devno);
	if (fd >= 0 && fstat(fd, &st) == 0)
		stamp = stamp_file(&st, stamp);
	fd_close(&fd);
	return stamp;
}

/* udev touches a node whenever it has looked at the device, so a node's time says nothing. */
static int take_stamp(const struct device *dev, uint64_t *stamp, struct error *err)
{
	struct stat st;

	if (fstat(dev->fd, &st))
		return error_errno(err, "%s: cannot examine it", dev->path);
	*stamp = dev->is_block ? stamp_device(dev) : stamp_file(&st, 0);
	return 0;
}

/* A losetup that has lost the race for a loop device keeps it open for a fifth of a second. */
static bool has_lasting_writer(const struct device *dev, const struct stat *st,
			       struct process *writer)
{
	const double deadline = clock_seconds() + WRITER_PATIENCE_SECONDS;

	while (processes_find_writer(dev->is_block ? st->st_rdev : st->st_dev,
				     dev->is_block ? 0 : st->st_ino, writer)) {
		if (!dev->is_block || clock_seconds() > deadline)
			return true;
		clock_sleep_ms(RETRY_MS);
	}
	return false;
}

static int check_no_writer(const struct device *dev, struct error *err)
{
	struct process writer;
	struct stat st;

	if (fstat(dev->fd, &st) ||
	    (!dev->is_block && locks_other_openers(dev->fd) == OPENERS_NONE) ||
	    !has_lasting_writer(dev, &st, &writer))
		return 0;
	return error_set(
		err, EBUSY,
		"%s: is being written: process %d (%s) has it open; wait for that to finish",
		dev->path, writer.pid, writer.name);
}

int still_begin(struct stillness *stillness, const struct device *dev, struct error *err)
{
	struct device_usage usage;

	device_usage_settled(dev, &usage);
	if (usage.use >= DEVICE_HELD)
		return error_set(err, EBUSY, "%s: %s%s", dev->path, usage.text,
				 *usage.mount_point ? "; unmount it, or remount it read-only" : "");
	if (locks_take_for_reading(dev, err) || check_no_writer(dev, err) ||
	    take_stamp(dev, &stillness->stamp, err))
		return -1;
	stillness->dev = dev;
	stillness->inotify_fd = -1;
	if (!dev->is_block || has_own_counters(dev))
		return 0;
	stillness->inotify_fd = inotify_init1(IN_CLOEXEC);
	if (inotify_add_watch(stillness->inotify_fd, dev->path, IN_MODIFY | IN_CLOSE_WRITE) < 0)
		return error_errno(err, "%s: cannot watch it for writers", dev->path);
	return 0;
}

int still_check(const struct stillness *stillness, struct error *err)
{
	struct pollfd written = { stillness->inotify_fd, POLLIN, 0 };
	uint64_t stamp;

	if (!stillness->dev)
		return 0;
	if (take_stamp(stillness->dev, &stamp, err))
		return -1;
	if (stamp == stillness->stamp && poll(&written, 1, 0) <= 0)
		return 0;
	return error_set(err, ESTALE, "%s: was written to while it was in use as an image",
			 stillness->dev->path);
}

void still_end(struct stillness *stillness)
{
	if (stillness->dev)
		fd_close(&stillness->inotify_fd);
	stillness->dev = NULL;
}
