/* Free space as `xfs_db -c freesp` counts it: each group's tree by block number, and its spares. */
#include "lib/fs/xfs/xfs_trees.h"

enum {
	RECORD_AT_LENGTH = 4
};

struct free_walk {
	const struct xfs *xfs;
	fs_free_fn *fn;
	void *ctx;
	/* Within the current group. */
	uint32_t group;
	uint64_t end_block, nr_blocks;
};

static int take_record(void *ctx, const uint8_t *record, struct error *err)
{
	struct free_walk *walk = ctx;
	const struct fs *fs = &walk->xfs->fs;
	const uint64_t block = get_be32(record), count = get_be32(record + RECORD_AT_LENGTH);
	uint64_t offset_bytes;

	if (block < walk->end_block)
		return fs_damaged(fs, err, "group %u has free extents that overlap", walk->group);
	if (xfs_locate(walk->xfs, walk->group, block, count, &offset_bytes, err))
		return -1;
	walk->end_block = block + count;
	walk->nr_blocks += count;
	return walk->fn(walk->ctx, offset_bytes, count * fs->block_bytes, err);
}

static int walk_group(const struct xfs *xfs, const struct xfs_group *group, void *ctx,
		      struct error *err)
{
	struct free_walk *walk = ctx;
	struct xfs_btree tree = {
		.xfs = xfs,
		.format = &xfs_free_tree_format,
		.owner = group->number,
		.fn = take_record,
		.ctx = walk,
	};

	walk->group = group->number;
	walk->end_block = walk->nr_blocks = 0;
	if (xfs_btree_walk(&tree, group->free_root, group->free_levels, err))
		return -1;
	if (walk->nr_blocks != group->nr_free_blocks && !xfs->unsettled)
		return fs_damaged(&xfs->fs, err,
				  "group %u has %" PRIu64 " free by its tree but %u by its header",
				  group->number, walk->nr_blocks, group->nr_free_blocks);
	return xfs_walk_spares(xfs, group, walk->fn, walk->ctx, err);
}

int xfs_walk_free(struct fs *fs, fs_free_fn *fn, void *ctx, struct error *err)
{
	struct free_walk walk = { .xfs = xfs_of(fs), .fn = fn, .ctx = ctx };

	return xfs_walk_groups(walk.xfs, walk_group, &walk, err);
}
