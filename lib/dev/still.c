#include "lib/dev/still.h"

#include <unistd.h>
#include <xxhash.h>

#include "lib/base/fdio.h"
#include "lib/base/processes.h"
#include "lib/dev/locks.h"
#include "lib/dev/stack/counters.h"
#include "lib/dev/stack/loop_file.h"
#include "lib/dev/usage.h"

/* Not the time of the last change of any kind: renaming an image, or linking it, does no harm. */
static uint64_t stamp_file(const struct stat *st, uint64_t seed)
{
	const int64_t facts[] = { st->st_mtim.tv_sec, st->st_mtim.tv_nsec, st->st_size };

	return XXH64(facts, sizeof(facts), seed);
}

/* Only what is the device's alone: its neighbour on the disk or in the file may be our target. */
static uint64_t stamp_device(const struct device *dev)
{
	struct counting counting;
	uint64_t nr_sectors = 0;
	struct error ignored;
	struct stat st;
	int fd = -1;

	fsync(dev->fd);
	if (counters_describe(dev->devno, &counting, &ignored) == 0 &&
	    !(counting.is_of_whole_disk && sysfs_exists(dev->devno, "partition")))
		counters_changed_sectors(dev->devno, &nr_sectors, &ignored);
	if (sysfs_says(dev->devno, "loop/offset", "0") &&
	    sysfs_says(dev->devno, "loop/sizelimit", "0"))
		fd = loop_file_open(dev->devno);
	if (fd >= 0 && fstat(fd, &st) == 0)
		nr_sectors = stamp_file(&st, nr_sectors);
	fd_close(&fd);
	return nr_sectors;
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

static int check_no_writer(const struct device *dev, struct error *err)
{
	struct process writer;
	struct stat st;

	if (fstat(dev->fd, &st) ||
	    (!dev->is_block && locks_other_openers(dev->fd) == OPENERS_NONE) ||
	    !processes_find_writer(dev->is_block ? st.st_rdev : st.st_dev,
				   dev->is_block ? 0 : st.st_ino, &writer))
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
	return 0;
}

int still_check(const struct stillness *stillness, struct error *err)
{
	uint64_t stamp;

	if (!stillness->dev)
		return 0;
	if (take_stamp(stillness->dev, &stamp, err))
		return -1;
	return stamp == stillness->stamp ?
		       0 :
		       error_set(err, ESTALE, "%s: was written to while it was in use as an image",
				 stillness->dev->path);
}
