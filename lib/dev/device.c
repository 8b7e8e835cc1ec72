/* Opening a device, and keeping other users away from it. The I/O is in device_io.c. */
#include "lib/dev/device.h"

#include <fcntl.h>
#include <inttypes.h>
#include <linux/fs.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lib/base/clock.h"
#include "lib/base/fdio.h"
#include "lib/dev/locks.h"
#include "lib/dev/page_cache.h"
#include "lib/dev/sysfs.h"
#include "lib/dev/usage.h"
#include "lib/dev/zeroing.h"
#include "lib/text/units.h"

/* Another program's probe, and the last steps of an unmount or of a killed process, take a moment.
 */
#define PATIENCE_SECONDS 2.0
#define RETRY_MS 10
#define SCRATCH_SECTOR_BYTES 4096U

static int cannot_open(const struct device *dev, struct error *err)
{
	if (errno == EACCES && geteuid() != 0)
		return error_set(err, EACCES, "%s: permission denied; run with sudo", dev->path);
	return error_errno(err, "%s: cannot open", dev->path);
}

int device_reopen(const struct device *dev, int flags)
{
	char self[32];

	snprintf(self, sizeof(self), "/proc/self/fd/%d", dev->fd);
	return open(self, flags | O_CLOEXEC);
}

/* A partition has the queue of its disk. */
static uint64_t queue_attribute(dev_t devno, const char *name, uint64_t otherwise)
{
	struct error ignored;
	uint64_t value;
	char path[64];

	snprintf(path, sizeof(path), "%squeue/%s", sysfs_exists(devno, "partition") ? "../" : "",
		 name);
	return sysfs_read_number(devno, path, &value, &ignored) ? otherwise : value;
}

static int measure(struct device *dev, int access_flags, struct error *err)
{
	int sector_bytes, read_only = 0;
	struct stat st;

	if (fstat(dev->fd, &st))
		return cannot_open(dev, err);
	if (S_ISREG(st.st_mode)) {
		dev->size_bytes = (uint64_t)st.st_size;
		dev->sector_bytes = 1;
		dev->rotates = queue_attribute(st.st_dev, "rotational", 0);
		return 0;
	}
	if (!S_ISBLK(st.st_mode))
		return error_set(
			err, ENOTBLK, "%s: is %s, not a block device or an image file", dev->path,
			S_ISDIR(st.st_mode) ? "a directory" : "a pipe or character device");
	if (ioctl(dev->fd, BLKGETSIZE64, &dev->size_bytes) ||
	    ioctl(dev->fd, BLKSSZGET, &sector_bytes) || ioctl(dev->fd, BLKROGET, &read_only))
		return error_errno(err, "%s: cannot get its size", dev->path);
	if (read_only && access_flags == O_RDWR)
		return error_set(err, EROFS, "%s: is a read-only device", dev->path);
	dev->is_block = true;
	dev->devno = st.st_rdev;
	dev->sector_bytes = (uint32_t)sector_bytes;
	dev->rotates = queue_attribute(dev->devno, "rotational", 0);
	dev->discards = queue_attribute(dev->devno, "discard_max_bytes", 0);
	if (!queue_attribute(dev->devno, "write_zeroes_max_bytes", 1))
		zeroing_rule_out(dev->zeroing);
	dev->direct_fd = device_reopen(dev, access_flags | O_DIRECT);
	return dev->direct_fd < 0 || locks_open(&dev->lock_fd) ? cannot_open(dev, err) : 0;
}

/* A reader claims only what it has found unused, and minds no other reader. */
static int try_claim(struct device *dev, struct device_usage *usage, struct error *err)
{
	*usage = (struct device_usage){ .use = DEVICE_UNUSED };
	if (dev->is_writable)
		device_usage(dev, usage);
	if (usage->use != DEVICE_UNUSED)
		return error_set(err, EBUSY, "%s: %s%s", dev->path, usage->text,
				 *usage->mount_point ? "; unmount it first" : "");
	if (!dev->is_block)
		return 0;
	dev->claim_fd = device_reopen(dev, O_RDONLY | O_EXCL);
	if (dev->claim_fd >= 0)
		return 0;
	return errno == EBUSY ? error_set(err, EBUSY, "%s: is in use", dev->path) :
				cannot_open(dev, err);
}

int device_claim(struct device *dev, struct error *err)
{
	const bool holds_off_udev = dev->is_block && dev->is_writable;
	struct extent all = { 0, dev->size_bytes };
	struct device_usage usage;
	double deadline;

	if (holds_off_udev && locks_hold_off_udev(dev, err))
		return -1;
	deadline = clock_seconds() + PATIENCE_SECONDS;
	while (dev->claim_fd < 0 && try_claim(dev, &usage, err)) {
		if (err->code != EBUSY || *usage.mount_point || clock_seconds() > deadline)
			return -1;
		clock_sleep_ms(RETRY_MS);
	}
	if (!dev->is_block)
		return 0;
	/* What others left in the cache must not be read by us, nor undo our writes. */
	if (device_flush(dev, err) ||
	    (dev->keeps_others_writes &&
	     page_cache_write_through(dev, &(struct extent_set){ &all, 1, 1 }, err)))
		return -1;
	dev->may_hold_back_writes = dev->is_writable && !page_cache_truncate(dev);
	return 0;
}

void device_release(struct device *dev)
{
	fd_close(&dev->claim_fd);
	if (dev->is_block && dev->is_writable)
		locks_admit_udev(dev);
}

static struct device *allocate(const char *path)
{
	struct device *dev = malloc(sizeof(*dev));

	if (!dev)
		return NULL;
	*dev = (struct device){
		.path = strdup(path), .fd = -1, .direct_fd = -1, .claim_fd = -1, .lock_fd = -1
	};
	dev->partial_sector_lock = malloc(sizeof(pthread_mutex_t));
	dev->zeroing = zeroing_new();
	if (dev->path && dev->zeroing && dev->partial_sector_lock &&
	    pthread_mutex_init(dev->partial_sector_lock, NULL) == 0)
		return dev;
	device_close(dev);
	return NULL;
}

/* O_NONBLOCK: a named pipe is refused rather than waited for. A lease on a file is waited for. */
static int open_patiently(const char *path, int access_flags)
{
	const double deadline = clock_seconds() + PATIENCE_SECONDS;
	int fd;

	while ((fd = open(path, access_flags | O_CLOEXEC | O_NONBLOCK)) < 0 &&
	       errno == EWOULDBLOCK && clock_seconds() < deadline)
		clock_sleep_ms(RETRY_MS);
	return fd;
}

static int open_device(struct device **out, const char *path, enum device_mode mode, bool stands_in,
		       struct error *err)
{
	const int access_flags = mode == DEVICE_WRITE ? O_RDWR : O_RDONLY;
	struct device *dev = allocate(path);

	if (!dev)
		return error_no_memory(err);
	dev->is_writable = mode == DEVICE_WRITE;
	dev->stands_in = stands_in;
	dev->fd = open_patiently(path, access_flags);
	if ((dev->fd < 0 ? cannot_open(dev, err) : measure(dev, access_flags, err)) ||
	    (dev->is_writable && (locks_take_for_writing(dev, err) || device_claim(dev, err)))) {
		device_close(dev);
		return -1;
	}
	*out = dev;
	return 0;
}

int device_open(struct device **out, const char *path, enum device_mode mode, struct error *err)
{
	return open_device(out, path, mode, false, err);
}

int device_open_stand_in(struct device **out, const char *loop_path, struct error *err)
{
	return open_device(out, loop_path, DEVICE_WRITE, true, err);
}

int device_from_fd(struct device **out, int fd, const char *name, struct error *err)
{
	struct device *dev = allocate(name);

	if (!dev)
		return error_no_memory(err);
	dev->fd = fcntl(fd, F_DUPFD_CLOEXEC, 3);
	if (dev->fd < 0 ? cannot_open(dev, err) : measure(dev, O_RDONLY, err)) {
		device_close(dev);
		return -1;
	}
	*out = dev;
	return 0;
}

/* A file system that has no direct I/O, as tmpfs before Linux 6.6, is memory anyway. */
static int make_scratch(struct device *dev, uint64_t size_bytes, struct error *err)
{
	dev->fd = open(dev->path, O_TMPFILE | O_RDWR | O_EXCL | O_CLOEXEC, 0600);
	if (dev->fd < 0)
		return error_errno(err, "%s: cannot make a scratch file in it", dev->path);
	if (fallocate(dev->fd, 0, 0, (off_t)size_bytes) && errno != EOPNOTSUPP)
		return error_errno(err, "%s: cannot take %s of scratch space", dev->path,
				   format_size(size_bytes).text);
	if (device_resize(dev, size_bytes, err) || measure(dev, O_RDWR, err))
		return -1;
	dev->direct_fd = device_reopen(dev, O_RDWR | O_DIRECT);
	if (dev->direct_fd >= 0)
		dev->sector_bytes = SCRATCH_SECTOR_BYTES;
	return 0;
}

int device_open_scratch(struct device **out, const char *folder, uint64_t size_bytes,
			struct error *err)
{
	struct device *dev = allocate(folder);

	if (!dev)
		return error_no_memory(err);
	if (make_scratch(dev, size_bytes, err)) {
		device_close(dev);
		return -1;
	}
	*out = dev;
	return 0;
}

void device_close(struct device *dev)
{
	if (!dev)
		return;
	device_release(dev);
	fd_close(&dev->lock_fd);
	fd_close(&dev->direct_fd);
	fd_close(&dev->fd);
	free(dev->partial_sector_lock);
	free(dev->zeroing);
	free(dev->path);
	free(dev);
}

int device_resize(struct device *dev, uint64_t size_bytes, struct error *err)
{
	if (ftruncate(dev->fd, (off_t)size_bytes))
		return error_errno(err, "%s: cannot set its size to %" PRIu64 " bytes", dev->path,
				   size_bytes);
	dev->size_bytes = size_bytes;
	return 0;
}
