/*
 * A block device, or a regular file that stands for one. Block devices are read and written with
 * direct I/O, so what is read is what the medium holds; any offset, length and buffer will do,
 * but aligned ones (see device_buffer()) spare a copy. Reads and writes are thread-safe.
 */
#ifndef LIB_DEV_DEVICE_H
#define LIB_DEV_DEVICE_H

#include <pthread.h>
#include <sys/types.h>

#include "lib/extent/extent_set.h"

enum device_mode {
	/* Reads, whoever else is using it. */
	DEVICE_READ,
	/*
	 * Writes. Refuses a device that is mounted or in use, or that another agekit program is
	 * writing, and keeps both kinds of user out until it is closed.
	 */
	DEVICE_WRITE,
};

struct zeroing;

struct device {
	char *path; /* as the user gave it */
	bool is_block;
	bool is_writable;
	bool stands_in; /* it is a loop device on a file that we have open for writing */
	bool rotates;	/* it, or the disk of a file, says that it seeks */
	bool discards;
	bool may_hold_back_writes; /* page_cache_truncate() failed when it was last claimed */
	bool keeps_others_writes;  /* set it to have a claim first write what the cache held back */
	dev_t devno;		   /* of a block device */
	uint64_t size_bytes;
	uint32_t sector_bytes; /* the logical sector; 1 for a file */
	int fd;		       /* buffered, for ioctls and for libraries that want a descriptor */
	int direct_fd;	       /* -1 for a file, unless it is scratch space */
	int claim_fd;	       /* the kernel's exclusive claim, or -1 */
	int lock_fd;	       /* holds the lock of a block device (see locks.h), or -1 */
	pthread_mutex_t *partial_sector_lock;
	struct zeroing *zeroing;
};

int device_open(struct device **out, const char *path, enum device_mode mode, struct error *err);

/* Opens for writing the loop device that the caller has attached to a file opened for writing. */
int device_open_stand_in(struct device **out, const char *loop_path, struct error *err);

/* A new descriptor of the same device, whatever has happened to its path; or -1 and errno. */
int device_reopen(const struct device *dev, int flags);

/* Wraps a duplicate of @fd, a regular file that only the caller knows, such as an outfile. */
int device_from_fd(struct device **out, int fd, const char *name, struct error *err);

/* A file without a name in @folder, with its space reserved. It bypasses the page cache. */
int device_open_scratch(struct device **out, const char *folder, uint64_t size_bytes,
			struct error *err);

/* @dev may be NULL. */
void device_close(struct device *dev);

/*
 * A claim keeps out mount, mkfs and udev, our own too: release it for them, and claim the device
 * again before writing. Other agekit writers stay locked out meanwhile. device_claim() waits
 * briefly for a holder that is leaving, then fails with EBUSY and names it.
 */
void device_release(struct device *dev);
int device_claim(struct device *dev, struct error *err);

/* Sets the length of a regular file. */
int device_resize(struct device *dev, uint64_t size_bytes, struct error *err);

/* Memory that is aligned for direct I/O, or NULL. Release it with free(). */
void *device_buffer(size_t length_bytes);

/* A range that reaches past the end of the device is an error. */
int device_read(const struct device *dev, void *buf, size_t length_bytes, uint64_t offset_bytes,
		struct error *err);
int device_write(const struct device *dev, const void *buf, size_t length_bytes,
		 uint64_t offset_bytes, struct error *err);

/* For a caller with its own way to send requests: where to, and whether one needs no more care. */
int device_io_fd(const struct device *dev);
bool device_takes_as_is(const struct device *dev, const void *buf, size_t length_bytes,
			uint64_t offset_bytes);

/* Makes a range read as zeros in the cheapest way that guarantees it; in a file, a hole. */
int device_zero(const struct device *dev, uint64_t offset_bytes, uint64_t length_bytes,
		struct error *err);

/* Waits until all writes are on the medium, and forgets what the kernel cached of a block device.
 */
int device_flush(const struct device *dev, struct error *err);

/* Adds the ranges that may be other than zero: all of a block device, a file less its holes. */
int device_populated(const struct device *dev, struct extent_set *ranges, struct error *err);

#endif
