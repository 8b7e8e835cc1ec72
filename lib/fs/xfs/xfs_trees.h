/* The trees of an allocation group that are about its space. */
#ifndef LIB_FS_XFS_XFS_TREES_H
#define LIB_FS_XFS_XFS_TREES_H

#include "lib/fs/xfs/xfs_btree.h"

extern const struct xfs_btree_format xfs_free_tree_format, xfs_reverse_map_format;

/* Adds the blocks of every tree of @group but that of its inodes. */
int xfs_survey_trees(const struct xfs *xfs, const struct xfs_group *group, struct survey *survey,
		     struct error *err);

#endif
