/* Enough about a device to know it again, and to tell whether it has been written to since. */
#ifndef ROLLBACK_DIRTY_DEVICE_MARK_H
#define ROLLBACK_DIRTY_DEVICE_MARK_H

#include <limits.h>

#include "lib/dev/device.h"
#include "rollback/dirty/witness.h"

struct device_mark {
	char path[PATH_MAX];
	dev_t devno; /* 0 for a file */
	uint64_t size_bytes;
	char uuid[64];
	/* These say when @changed_sectors may be compared. The id is empty if it never may. */
	char boot_id[40];
	uint64_t disk_sequence;
	uint64_t changed_sectors;
	struct witnesses witnesses;
};

int device_mark_take(struct device_mark *mark, const struct device *dev, struct error *err);

/*
 * Fails if @dev is another device than @mark was taken of. Casts doubt on @dirty if that is not
 * sure, or if the device may have been written to since.
 */
int device_mark_check(const struct device_mark *mark, const struct device *dev,
		      struct dirty_set *dirty, struct error *err);

#endif
