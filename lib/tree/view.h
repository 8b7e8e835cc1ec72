/*
 * The files of any target as a directory to read, without a write to the target.
 *
 * A directory stands for itself, and a device or image that is mounted for its mount point.
 * Anything else needs root: it is mounted with no journal replay, through a read-only loop device
 * that no file system can write through, in a private mount namespace. A stored image is first
 * unpacked to a nameless sparse file in $TMPDIR, or else /var/tmp.
 *
 * A Btrfs device or image is seen from its top-level subvolume, whichever is the default or is
 * mounted. If another is mounted, that takes a private mount too, and so root.
 */
#ifndef LIB_TREE_VIEW_H
#define LIB_TREE_VIEW_H

#include "lib/base/progress.h"
#include "lib/dev/loop.h"
#include "lib/dev/mount.h"
#include "lib/dev/usage.h"

enum view_kind {
	VIEW_EXISTING, /* a directory, or a file system that was mounted already */
	VIEW_MOUNTED,  /* just mounted, with none of the target in the cache */
	VIEW_UNPACKED, /* the same, but of a copy */
};

/* All zeros is a closed one. */
struct tree_view {
	char path[PATH_MAX];
	enum view_kind kind;
	char doubt[256]; /* why the files may be stale (a dirty journal), or empty */
	struct mount mount;
	struct loop loop;
};

/*
 * Call it before any thread starts, and before opening an outfile, which could not be committed
 * from another mount namespace. @progress, for the unpacking, may be NULL.
 */
int tree_view_open(struct tree_view *view, const char *target, struct progress *progress,
		   struct error *err);

void tree_view_close(struct tree_view *view);

/*
 * As device_usage(), but it outwaits a passing holder such as another reader's probe, and reports
 * a mount only if its mount point really shows the whole file system: otherwise DEVICE_HELD.
 */
void tree_view_usage(const struct device *dev, struct device_usage *usage);

#endif
