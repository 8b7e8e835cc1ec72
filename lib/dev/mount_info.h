/* Which mount a path is on. */
#ifndef LIB_DEV_MOUNT_INFO_H
#define LIB_DEV_MOUNT_INFO_H

#include <limits.h>

#include "lib/base/error.h"

struct mount_info {
	char options[1024];    /* of the file system; cut short if there are more */
	char vfs_options[128]; /* of the mount, such as "rw,noatime" */
	char type[32];	       /* "ext4", "tmpfs", ... */
	char source[PATH_MAX]; /* its device, if it has one */
	/* The path is the top of the file system or of a mounted subvolume, not a folder in it. */
	bool is_top;
	/* The mount shows a Btrfs subvolume other than the top-level one, which holds them all. */
	bool is_subvolume;
};

int mount_info_of(struct mount_info *info, const char *path, struct error *err);

#endif
