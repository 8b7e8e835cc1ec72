/* What one XFS inode's blocks are used for. */
#ifndef LIB_FS_XFS_XFS_INODE_H
#define LIB_FS_XFS_XFS_INODE_H

#include "lib/fs/xfs/xfs.h"

/* @inode is the bytes of the inode numbered @ino, which is in use, from @offset_bytes. */
int xfs_survey_inode(const struct xfs *xfs, uint64_t ino, uint8_t *inode, uint64_t offset_bytes,
		     struct survey *survey, struct error *err);

#endif
