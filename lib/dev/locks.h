/* The file locks by which programs tell each other to keep off a device or an image. */
#ifndef LIB_DEV_LOCKS_H
#define LIB_DEV_LOCKS_H

#include "lib/dev/device.h"

/*
 * agekit's lock on a block device is not on its node, where flock() is udev's and any byte-range
 * lock would stop a benchmark that takes one itself, as ntfsfix does. It is held through *@lock_fd,
 * which stays -1 where there is no /dev. Sets errno on failure.
 */
int locks_open(int *lock_fd);

/* Whether any agekit program has that lock on @devno. */
bool locks_are_held(dev_t devno);

/* Keeps other agekit programs off @dev until it is closed: all of them, or only the writers. */
int locks_take_for_writing(const struct device *dev, struct error *err);
int locks_take_for_reading(const struct device *dev, struct error *err);

/*
 * Keeps udev off a block device, or lets it back: systemd.io/BLOCK_DEVICE_LOCKING. Where udev is
 * at work on @dev, this waits a bounded time for it. It fails with EBUSY only for another writer.
 */
int locks_hold_off_udev(const struct device *dev, struct error *err);
void locks_admit_udev(const struct device *dev);

/* Waits a bounded time until udev, if it runs, has done with the whole @disk. */
void locks_await_udev(dev_t disk);

enum lock_kind {
	LOCKS_OF_WRITERS,
	LOCKS_OF_ANYBODY,
};

/* Whether somebody else has a byte-range lock on the file or node that is open at @fd. */
bool locks_on_ranges(int fd, enum lock_kind kind);

/* The same for flock(). @fd must have none itself. */
bool locks_on_whole_file(int fd);

enum openers {
	OPENERS_NONE,
	OPENERS_SOME,
	OPENERS_UNKNOWN, /* only a file's owner and root can tell, and not on every file system */
};

/*
 * Whether the file at @fd is open anywhere else, in any namespace or inside the kernel: for
 * writing if @fd is only for reading, and otherwise at all.
 */
enum openers locks_other_openers(int fd);

#endif
