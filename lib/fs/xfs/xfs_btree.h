/* Walking the records of an XFS B+tree, in order. */
#ifndef LIB_FS_XFS_XFS_BTREE_H
#define LIB_FS_XFS_XFS_BTREE_H

#include "lib/fs/xfs/xfs.h"

#define XFS_MAX_LEVELS 16

struct xfs_btree_format {
	const char *name;
	const char *magic_v4, *magic_v5; /* the first is NULL for a tree that version 4 lacks */
	size_t key_bytes, record_bytes;
	size_t root_slack_bytes; /* unused for each entry, in a root that is in an inode */
	bool in_inode; /* and so has 64-bit absolute block numbers; a group's tree has 32-bit ones
			*/
};

typedef int xfs_record_fn(void *ctx, const uint8_t *record, struct error *err);

/* Fill in all but the last member. */
struct xfs_btree {
	const struct xfs *xfs;
	const struct xfs_btree_format *format;
	uint64_t owner;	   /* the group or the inode */
	xfs_record_fn *fn; /* may be NULL */
	/* Or NULL. It sees a record before @fn; if it says that it changed one, that is written. */
	bool (*edit)(void *ctx, uint8_t *record);
	void *ctx;
	struct survey *survey; /* receives the tree's own blocks, unless it is NULL */
	uint64_t last_at_level[XFS_MAX_LEVELS];
};

/* Walks from @block, which heads @nr_levels. Call it for each child of a root that is no block. */
int xfs_btree_walk(struct xfs_btree *tree, uint64_t block, uint32_t nr_levels, struct error *err);

#endif
