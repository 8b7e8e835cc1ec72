/* How a mounted XFS is laid out. */
#ifndef LIB_FS_XFS_XFS_GEOMETRY_H
#define LIB_FS_XFS_XFS_GEOMETRY_H

#include "lib/base/error.h"

/* What XFS_IOC_FSGEOMETRY_V4 fills in. Its header comes only with xfsprogs' development files. */
struct xfs_geometry {
	uint32_t block_bytes;
	uint32_t unused_1;
	uint32_t group_blocks, nr_groups;
	uint32_t nr_log_blocks;
	uint32_t sector_bytes, inode_bytes;
	uint32_t unused_2;
	uint64_t nr_data_blocks, nr_realtime_blocks, nr_realtime_extents;
	uint64_t log_start; /* 0 if it is on another device */
	uint8_t uuid[16];
	uint32_t stripe_unit_blocks, stripe_width_blocks;
	uint32_t unused_3;
	uint32_t flags;
	uint32_t unused_4[2];
	uint32_t folder_block_bytes;
	uint32_t unused_5;
};

/* @fd is open on @path, somewhere in the file system. */
int xfs_get_geometry(int fd, const char *path, struct xfs_geometry *geometry, struct error *err);

#endif
