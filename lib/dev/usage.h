/* Who is using a device or an image file, and whether two paths reach the same bytes. */
#ifndef LIB_DEV_USAGE_H
#define LIB_DEV_USAGE_H

#include <limits.h>

#include "lib/dev/device.h"

enum device_use {
	DEVICE_UNUSED,
	DEVICE_MOUNTED_READ_ONLY,
	DEVICE_MOUNTED_READ_WRITE,
	DEVICE_HELD, /* by swap, device-mapper, a writer, or a mount that we cannot see */
};

struct device_usage {
	enum device_use use;
	char mount_point[PATH_MAX]; /* if mounted */
	char text[PATH_MAX + 128];  /* unless unused: "is mounted on /mnt", ... */
};

/* For a file, this looks at the loop devices that it backs. @dev must not be claimed. */
void device_usage(const struct device *dev, struct device_usage *usage);

/* Whether @dev is a file with a loop device attached, and if so the path of the first. */
bool device_backs_loop(const struct device *dev, char loop_path[PATH_MAX]);

/* Whether @dev is a loop device, and another that is in use reaches the same bytes of its file. */
bool device_has_busy_twin(const struct device *dev, char loop_path[PATH_MAX]);

/*
 * Whether writing to one path could change the other: they are the same file or device under any
 * names, or a loop device and its backing file, or a disk and its partition.
 */
bool paths_share_storage(const char *a, const char *b);

#endif
