/* The size and free space of a mounted XFS, from the kernel. */
#include <sys/ioctl.h>

#include "lib/fs/fsmap.h"
#include "lib/fs/xfs/xfs.h"
#include "lib/fs/xfs/xfs_geometry.h"

#define GET_GEOMETRY _IOR('X', 124, struct xfs_geometry)
#define GEOMETRY_ZONED (UINT32_C(1) << 27)

int xfs_get_geometry(int fd, const char *path, struct xfs_geometry *geometry, struct error *err)
{
	return ioctl(fd, GET_GEOMETRY, geometry) ?
		       error_errno(err, "%s: cannot learn its file system's geometry", path) :
		       0;
}

/* statfs() answers for the realtime section, or for a quota, in a folder whose files go there. */
int xfs_correct_mounted(int fd, const char *path, struct mounted_fs *fs, struct error *err)
{
	struct xfs_geometry geometry = { 0 };

	if (xfs_get_geometry(fd, path, &geometry, err))
		return -1;
	fs->size_bytes =
		(geometry.nr_data_blocks - (geometry.log_start ? geometry.nr_log_blocks : 0)) *
		geometry.block_bytes;
	fs->realtime_bytes = geometry.nr_realtime_blocks * geometry.block_bytes;
	return 0;
}

int xfs_walk_free_mounted(int fd, const char *path, fs_free_fn *fn, void *ctx, struct error *err)
{
	struct xfs_geometry geometry = { 0 };

	if (xfs_get_geometry(fd, path, &geometry, err))
		return -1;
	if (geometry.flags & GEOMETRY_ZONED)
		return error_set(err, ENOTSUP,
				 "%s: the xfs file system cannot be read: it is zoned", path);
	return fsmap_walk_free(fd, path, fn, ctx, err);
}
