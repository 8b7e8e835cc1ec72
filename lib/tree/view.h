/*
 * The files of any target as a directory to read, without a write to the target.
 *
 * A directory stands for itself, and a device or image that is mounted for its mount point.
 * Anything else needs root: it is mounted with no journal replay, through a read-only loop device
 * that no file system can write through, in a private mount namespace. A stored image is
 * decompressed as it is read, by way of FUSE. Where there is none, it is first unpacked to a
 * nameless sparse file in $TMPDIR, or else /var/tmp.
 *
 * A Btrfs device or image is seen from its top-level subvolume, whichever is the default or is
 * mounted. If another is mounted, that takes a private mount too, and so root.
 */
#ifndef LIB_TREE_VIEW_H
#define LIB_TREE_VIEW_H

#include "lib/base/progress.h"
#include "lib/dev/fuse_file.h"
#include "lib/dev/loop.h"
#include "lib/dev/mount.h"
#include "lib/dev/path_set.h"
#include "lib/dev/usage.h"

enum view_kind {
	VIEW_EXISTING, /* a directory, or a file system that was mounted already */
	VIEW_MOUNTED,  /* just mounted, with none of the target in the cache */
	VIEW_UNPACKED, /* the same, but of a copy */
	VIEW_SERVED,   /* the same, but of a stored image as it is */
};

/* As results give them. */
extern const char *const view_kind_names[];

/* All zeros gives the defaults. */
struct view_request {
	/* Mounts an image or a device here, in the caller's namespace, even if it is mounted
	 * read-only. */
	const char *folder;
	uint32_t partition; /* of a whole disk; or 0 */
	bool is_timed;	    /* reads must come from a medium, so a stored image is unpacked */
	struct progress *progress; /* for the unpacking */
};

/* All zeros is a closed one. */
struct tree_view {
	char path[PATH_MAX];
	enum view_kind kind;
	char doubt[256];    /* why the files may be stale (a dirty journal), or empty */
	char warning[1024]; /* that the image is cut short, or its table in doubt; or empty */
	char fallback[512]; /* a warning that it was unpacked for want of FUSE, or empty */
	struct mount mount;
	struct loop loop;
	struct fuse_file served;
};

/*
 * Call it before any thread starts, and before opening an outfile, which could not be committed
 * from another mount namespace.
 */
int tree_view_open(struct tree_view *view, const char *target, const struct view_request *request,
		   struct error *err);

/* Call it after reading, also after a failure: damage to a stored image may have hidden files. */
int tree_view_check(const struct tree_view *view, struct error *err);

void tree_view_close(struct tree_view *view);

/* In place of closing: the mount stays, and all beneath it goes when somebody unmounts that. */
void tree_view_leave(struct tree_view *view);

struct image;

/*
 * Opens @target, or its @partition unless that is 0, and leaves *@image to close in any case. Where
 * the kernel has the partition, that is what is opened: it or its neighbours may be mounted.
 */
int tree_view_open_target(struct image **image, const char *target, uint32_t partition,
			  struct error *err);

/* Adds what that would read as an input, so that the disk's other partitions may be written. */
int tree_view_add_target(struct path_set *paths, const char *what, const char *target,
			 uint32_t partition, struct error *err);

/*
 * As device_usage(), but it outwaits a passing holder such as another reader's probe, and reports
 * a mount only if its mount point really shows the whole file system: otherwise DEVICE_HELD.
 */
void tree_view_usage(const struct device *dev, struct device_usage *usage);

#endif
