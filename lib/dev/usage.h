/*
 * The one test of whether a device or an image file is in use. It looks at everything that has
 * bytes in common with it (see stack/storage.h), and what it cannot find out counts as a use.
 */
#ifndef LIB_DEV_USAGE_H
#define LIB_DEV_USAGE_H

#include <limits.h>

#include "lib/dev/device.h"
#include "lib/dev/stack/storage.h"

/* The last that applies is the one that is reported. */
enum device_use {
	DEVICE_UNUSED,
	DEVICE_MOUNTED_READ_ONLY,
	DEVICE_HELD, /* by swap, device-mapper, a lock, or a mount that we cannot see */
	DEVICE_MOUNTED_READ_WRITE,
};

struct device_usage {
	enum device_use use;
	char mount_point[PATH_MAX]; /* if mounted */
	char text[PATH_MAX + 256];  /* unless unused: "is mounted on /mnt", ... */
};

/*
 * For a @dev that was opened for reading, who may be changing it; for writing, who would mind.
 * @dev must not be claimed.
 */
void device_usage(const struct device *dev, struct device_usage *usage);

/* The same, but it outwaits a passing holder such as another program's probe. */
void device_usage_settled(const struct device *dev, struct device_usage *usage);

#endif
