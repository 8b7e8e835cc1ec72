/* XFS's part of fs_mark_written(). These are for a file system that has a marking under way. */
#ifndef LIB_FS_XFS_XFS_MARKING_H
#define LIB_FS_XFS_XFS_MARKING_H

#include "lib/fs/xfs/xfs.h"

/* Renews the checksum at @crc_at, and writes @buf back. */
int xfs_rewrite(const struct xfs *xfs, uint8_t *buf, size_t length_bytes, size_t crc_at,
		uint64_t offset_bytes, struct error *err);

/* The reverse map, if there is one, repeats each extent's state. Call it after the inodes. */
int xfs_mark_reverse_map(const struct xfs *xfs, struct error *err);

#endif
