/*
 * --data hollow: files whose extents are written, so that reads reach the device, while the target
 * holds zeros there and a stored image holds nothing.
 */
#ifndef AGER_TARGET_HOLLOW_H
#define AGER_TARGET_HOLLOW_H

#include "ager/target/target.h"

/* Whether zeros get blocks there, as they do not on a file system that compresses. */
bool hollow_stores_zeros(const struct target *target);

/* Refuses a target on which zeros would not lie as other contents do. */
int hollow_check(const struct target *target, struct error *err);

/* Whether a file that is all unwritten becomes hollow with no data written. */
bool hollow_is_free(const struct target *target);

/* What a ramdisk holds of @bytes that go through hollow_write_zeros(). */
uint64_t hollow_held_bytes(const struct target *target, uint64_t bytes);

/* Writes zeros to a file of @target. Now and then it commits, so that a ramdisk can drop them. */
int hollow_write_zeros(struct target *target, int fd, const char *name, struct extent range,
		       struct error *err);

/*
 * Leaves no file with an unwritten range before its end. It may remount. If it fails and leaves
 * the target unmounted, the file system may be damaged.
 */
int hollow_files(struct target *target, const struct cli *cli, struct error *err);

#endif
