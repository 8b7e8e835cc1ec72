#include "lib/fs/xfs/xfs_trees.h"

const struct xfs_btree_format xfs_free_tree_format = {
	.name = "the free-space tree of group",
	.magic_v4 = "ABTB",
	.magic_v5 = "AB3B",
	.key_bytes = 8,
	.record_bytes = 8,
};

const struct xfs_btree_format xfs_reverse_map_format = {
	.name = "the reverse map of group",
	.magic_v5 = "RMB3",
	.key_bytes = 40,
	.record_bytes = 24,
};

static const struct xfs_btree_format by_size_format = {
	.name = "the tree of free space by size of group",
	.magic_v4 = "ABTC",
	.magic_v5 = "AB3C",
	.key_bytes = 8,
	.record_bytes = 8,
};

static const struct xfs_btree_format reference_counts_format = {
	.name = "the reference counts of group",
	.magic_v5 = "R3FC",
	.key_bytes = 4,
	.record_bytes = 12,
};

static const struct xfs_btree_format free_inodes_format = {
	.name = "the free-inode tree of group",
	.magic_v5 = "FIB3",
	.key_bytes = 4,
	.record_bytes = 16,
};

int xfs_survey_trees(const struct xfs *xfs, const struct xfs_group *group, struct survey *survey,
		     struct error *err)
{
	const struct {
		const struct xfs_btree_format *format;
		uint32_t root, nr_levels;
	} trees[] = {
		{ &xfs_free_tree_format, group->free_root, group->free_levels },
		{ &by_size_format, group->by_size_root, group->by_size_levels },
		{ &xfs_reverse_map_format, group->reverse_root,
		  xfs->has_reverse_map ? group->reverse_levels : 0 },
		{ &reference_counts_format, group->counts_root, group->counts_levels },
		{ &free_inodes_format, group->free_inode_root, group->free_inode_levels },
	};

	for (size_t i = 0; i < ARRAY_SIZE(trees); i++) {
		struct xfs_btree tree = { .xfs = xfs,
					  .format = trees[i].format,
					  .owner = group->number,
					  .survey = survey };

		/* One that the file system was made without has no levels. */
		if (trees[i].nr_levels && (xfs->has_checksums || tree.format->magic_v4) &&
		    xfs_btree_walk(&tree, trees[i].root, trees[i].nr_levels, err))
			return -1;
	}
	return 0;
}
