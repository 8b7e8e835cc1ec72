/* Opening a device, and keeping other users away from it. The I/O is in device_io.c. */
#include "lib/dev/device.h"

#include <fcntl.h>
#include <inttypes.h>
#include <linux/fs.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lib/base/clock.h"
#include "lib/base/fdio.h"
#include "lib/dev/usage.h"

/* udev's probe, and the last steps of an unmount or of a killed process, take a moment. */
#define PATIENCE_SECONDS 2.0
#define RETRY_MS 10

static int cannot_open(const struct device *dev, struct error *err)
{
	if (errno == EACCES && geteuid() != 0)
		return error_set(err, EACCES, "%s: permission denied; run with sudo", dev->path);
	return error_errno(err, "%s: cannot open", dev->path);
}

/* By descriptor, so that it is the same device whatever has happened to the path. */
static int reopen(const struct device *dev, int flags)
{
	char self[32];

	snprintf(self, sizeof(self), "/proc/self/fd/%d", dev->fd);
	return open(self, flags | O_CLOEXEC);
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
	dev->direct_fd = reopen(dev, access_flags | O_DIRECT);
	return dev->direct_fd < 0 ? cannot_open(dev, err) : 0;
}

/* flock() is also how udev is told to leave a disk alone: systemd.io/BLOCK_DEVICE_LOCKING. */
static int lock_out_writers(const struct device *dev, struct error *err)
{
	const double deadline = clock_seconds() + PATIENCE_SECONDS;

	while (flock(dev->fd, LOCK_EX | LOCK_NB)) {
		/* Some network file systems have no locks; that is no reason to refuse a file. */
		if (errno != EWOULDBLOCK)
			return dev->is_block ? error_errno(err, "%s: cannot lock", dev->path) : 0;
		if (clock_seconds() > deadline)
			return error_set(err, EBUSY,
					 "%s: is in use by another writer; wait for it to finish",
					 dev->path);
		clock_sleep_ms(RETRY_MS);
	}
	return 0;
}

int device_claim(struct device *dev, struct error *err)
{
	const double deadline = clock_seconds() + PATIENCE_SECONDS;
	struct device_usage usage;
	char loop[PATH_MAX];

	/* Writing underneath a loop device would leave its cache stale, mounted or not. */
	if (device_backs_loop(dev, loop))
		return error_set(err, EBUSY, "%s: is in use by %s; name that device, or detach it",
				 dev->path, loop);
	while (dev->is_block && dev->claim_fd < 0) {
		dev->claim_fd = reopen(dev, O_RDONLY | O_EXCL);
		if (dev->claim_fd >= 0)
			break;
		if (errno != EBUSY)
			return cannot_open(dev, err);
		device_usage(dev, &usage);
		if (*usage.mount_point)
			return error_set(err, EBUSY, "%s: %s; unmount it first", dev->path,
					 usage.text);
		if (clock_seconds() > deadline)
			return error_set(err, EBUSY, "%s: %s", dev->path,
					 *usage.text ? usage.text : "is in use");
		clock_sleep_ms(RETRY_MS);
	}
	if (device_has_busy_twin(dev, loop)) {
		device_release(dev);
		return error_set(err, EBUSY, "%s: shares its backing file with %s, which is in use",
				 dev->path, loop);
	}
	/* What others left in the cache must neither be read by us nor land on top of our writes.
	 */
	return dev->is_block ? device_flush(dev, err) : 0;
}

void device_release(struct device *dev)
{
	fd_close(&dev->claim_fd);
}

static struct device *allocate(const char *path)
{
	struct device *dev = malloc(sizeof(*dev));

	if (!dev)
		return NULL;
	*dev = (struct device){ .path = strdup(path), .fd = -1, .direct_fd = -1, .claim_fd = -1 };
	dev->partial_sector_lock = malloc(sizeof(pthread_mutex_t));
	if (dev->path && dev->partial_sector_lock &&
	    pthread_mutex_init(dev->partial_sector_lock, NULL) == 0)
		return dev;
	device_close(dev);
	return NULL;
}

int device_open(struct device **out, const char *path, enum device_mode mode, struct error *err)
{
	const int access_flags = mode == DEVICE_WRITE ? O_RDWR : O_RDONLY;
	struct device *dev = allocate(path);

	if (!dev)
		return error_no_memory(err);
	/* O_NONBLOCK: a named pipe is refused rather than waited for. */
	dev->fd = open(path, access_flags | O_CLOEXEC | O_NONBLOCK);
	if ((dev->fd < 0 ? cannot_open(dev, err) : measure(dev, access_flags, err)) ||
	    (mode == DEVICE_WRITE && (lock_out_writers(dev, err) || device_claim(dev, err)))) {
		device_close(dev);
		return -1;
	}
	*out = dev;
	return 0;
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

void device_close(struct device *dev)
{
	if (!dev)
		return;
	device_release(dev);
	fd_close(&dev->direct_fd);
	fd_close(&dev->fd);
	free(dev->partial_sector_lock);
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
