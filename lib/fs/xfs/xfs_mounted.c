/* The free space of a mounted XFS, from the kernel. */
#include <sys/ioctl.h>

#include "lib/fs/fsmap.h"
#include "lib/fs/xfs/xfs.h"

/* What XFS_IOC_FSGEOMETRY_V4 fills in. Its header comes only with xfsprogs' development files. */
struct geometry {
	uint32_t before[23];
	uint32_t flags;
	uint32_t after[4];
};

#define GET_GEOMETRY _IOR('X', 124, struct geometry)
#define GEOMETRY_ZONED (UINT32_C(1) << 27)

int xfs_walk_free_mounted(int fd, const char *path, fs_free_fn *fn, void *ctx, struct error *err)
{
	struct geometry geometry = { 0 };

	if (ioctl(fd, GET_GEOMETRY, &geometry))
		return error_errno(err, "%s: cannot learn its file system's geometry", path);
	if (geometry.flags & GEOMETRY_ZONED)
		return error_set(err, ENOTSUP,
				 "%s: the xfs file system cannot be read: it is zoned", path);
	return fsmap_walk_free(fd, path, fn, ctx, err);
}
