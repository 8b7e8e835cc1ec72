/*
 * A quick walk of a directory tree, depth first and in readdir order, as grep -r and find go. It
 * works by directory descriptors, so paths may be of any length. It follows no symbolic link but
 * the root, stays out of other mounts (not out of Btrfs subvolumes), passes over what vanishes
 * meanwhile, and leaves access times alone where it may.
 */
#ifndef LIB_TREE_WALK_H
#define LIB_TREE_WALK_H

#include <fcntl.h>
#include <sys/stat.h>

#include "lib/base/error.h"
#include "lib/tree/left_out.h"

/* A directory deeper than this is an error (ELOOP). Each level holds a descriptor. */
#define WALK_MAX_DEPTH 400

/* What enter() returns to have the directory's contents, and its leave(), passed over. */
#define WALK_SKIP 1

/* Valid during one call. */
struct walk_entry {
	int dir_fd;	  /* of its parent; AT_FDCWD for the root */
	const char *name; /* within dir_fd */
	const char *root; /* as it was given */
	const char *path; /* from the root, such as "a/b"; "" for the root */
	uint32_t depth;	  /* 0 for the root, 1 for what is in it */
	mode_t type;	  /* S_IFREG, S_IFDIR, S_IFLNK, ... */
	dev_t devno;	  /* with the inode, the same for all names of one file */
	uint64_t inode;
	int fd; /* a directory, open; otherwise -1 */
	/* A directory always has one, with STATX_BLOCKS; the rest only if statx_mask asks. */
	const struct statx *stat;
};

/* Returns 0, or -1 to end the walk. */
typedef int walk_fn(void *ctx, const struct walk_entry *entry, struct error *err);

/* Any of the functions may be NULL. */
struct walk_visitor {
	/*
	 * STATX_SIZE and the like. With 0 it is quicker, but lists a file that is a mount, and
	 * gives it the listed inode number and its directory's device: see walk_listing_suffices().
	 */
	uint32_t statx_mask;
	walk_fn *enter; /* a directory, the root too, before its contents */
	walk_fn *leave; /* and after them */
	walk_fn *file;	/* anything but a directory */
	/*
	 * An entry that we may not open or examine; its type may be 0, and its stat NULL. @err is
	 * set already. Without this function, that error ends the walk.
	 */
	walk_fn *denied;
	walk_fn *mount; /* an entry on which something else is mounted, and that is passed over */
};

/* Stops with EINTR at a stop signal. */
int tree_walk(const char *root, const struct walk_visitor *visitor, void *ctx, struct error *err);

/* The same, but it adds other mounts and what it may not read to @left_out, and goes on. */
int tree_walk_counting(const char *root, const struct walk_visitor *visitor, void *ctx,
		       struct left_out *left_out, struct error *err);

/*
 * Opens @entry for reading, without following a link or a mount, waiting for a pipe or, where that
 * is allowed, changing its access time. Returns the descriptor, or -1 with errno set.
 */
int walk_open(const struct walk_entry *entry);

/* The same for a file that will not be read; quicker on other people's files. */
int walk_open_for_ioctl(const struct walk_entry *entry);

/* Sets @err to "ROOT/PATH: @what: " and the meaning of errno. Returns -1. */
int walk_fail(const struct walk_entry *entry, const char *what, struct error *err);

/* Whether errno says that an entry is no longer what was listed; or that it is closed to us. */
bool walk_vanished(void);
bool walk_denied(void);

/*
 * Whether that tells files apart on a file system with the statfs() @magic. An overlay, for one,
 * lists the numbers of all its layers side by side.
 */
bool walk_listing_suffices(uint32_t magic);

#endif
