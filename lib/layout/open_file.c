#include "lib/layout/open_file.h"

#include <fcntl.h>
#include <linux/fs.h>
#include <linux/magic.h>
#include <sys/ioctl.h>
#include <sys/stat.h>

#include "lib/layout/f2fs_clusters.h"
#include "lib/tree/file_extents.h"

struct open_file {
	struct layout_builder *builder;
	int fd;
};

static void add_extent(void *ctx, const struct fiemap_extent *extent)
{
	const struct open_file *file = ctx;
	struct fiemap_extent exact = *extent;
	struct stat st;

	/* Btrfs rounds an inline extent up to a block. */
	if (extent->fe_flags & FIEMAP_EXTENT_DATA_INLINE && fstat(file->fd, &st) == 0)
		exact.fe_length = min_u64(extent->fe_length, (uint64_t)st.st_size);
	layout_add(file->builder, &exact);
}

static int find_section(struct file_layout *layout, int fd)
{
	struct fsxattr attributes = { 0 };

	if (ioctl(fd, FS_IOC_FSGETXATTR, &attributes))
		return -1;
	layout->is_realtime = attributes.fsx_xflags & FS_XFLAG_REALTIME;
	layout->device = layout->is_realtime;
	return 0;
}

/* EROFS flags no extent as compressed, and gives each the length that it has in the file. */
static int notice_compression(struct file_layout *layout, int fd)
{
	struct statx stat;

	if (statx(fd, "", AT_EMPTY_PATH, STATX_BLOCKS, &stat))
		return -1;
	layout->is_unsized |= stat.stx_attributes & STATX_ATTR_COMPRESSED &&
			      layout->bytes > stat.stx_blocks * KERNEL_SECTOR_BYTES;
	return 0;
}

int layout_of_open_file(struct layout_builder *builder, int fd, const struct mounted_fs *fs)
{
	const struct histogram sizes_before = *builder->extent_sizes;
	const size_t nr_shared_before = builder->shared->count;
	const bool is_overlay = fs->magic == OVERLAYFS_SUPER_MAGIC;
	struct open_file file = { builder, fd };

	if (fs->realtime_bytes && find_section(builder->layout, fd))
		return -1;
	if (is_overlay)
		file_write_out(fd);
	if (fs->magic == F2FS_SUPER_MAGIC ? f2fs_add_extents(builder, fd) :
					    file_for_each_extent(fd, add_extent, &file))
		return -1;
	layout_finish(builder);
	if ((is_overlay || fs->magic == EROFS_SUPER_MAGIC_V1) &&
	    notice_compression(builder->layout, fd))
		return -1;
	if (builder->layout->is_unsized) {
		*builder->extent_sizes = sizes_before;
		builder->shared->count = nr_shared_before;
		*builder->layout =
			(struct file_layout){ .is_compressed = true, .is_unsized = true };
	}
	return 0;
}
