/*
 * A compressed cluster has a mark in the place of its first block, and then the addresses of its
 * compressed blocks. FIEMAP pads a cluster only if it has seen the mark. Asked for the rest of the
 * cluster, it lists those addresses as they are.
 */
#include "lib/layout/f2fs_clusters.h"

#include <linux/f2fs.h>
#include <linux/ioctl.h>
#include <sys/ioctl.h>

#include "lib/tree/file_extents.h"

struct clusters {
	struct layout_builder *builder;
	int fd;
	int code; /* the errno of a failure, or 0 */
	uint64_t cluster_bytes;
	uint64_t done_bytes;		  /* the end, in the file, of the last compressed cluster */
	const struct fiemap_extent *head; /* starts the cluster that is being looked into */
};

static void add_compressed_blocks(void *ctx, const struct fiemap_extent *extent)
{
	struct clusters *file = ctx;
	const struct fiemap_extent *head = file->head;
	const uint64_t end_bytes = head->fe_logical + file->cluster_bytes;
	struct fiemap_extent piece = *extent;

	/* What seemed to be the first block turns out to be second, so the first is a mark. */
	if (extent->fe_logical == head->fe_logical + file->builder->block_bytes &&
	    extent->fe_physical == head->fe_physical)
		file->done_bytes = end_bytes;
	/* The blocks that compression saved are reserved, and have no place. */
	if (file->done_bytes != end_bytes || extent->fe_logical >= end_bytes ||
	    extent->fe_flags & FIEMAP_EXTENT_UNWRITTEN || !extent->fe_physical)
		return;
	piece.fe_length = end_bytes - extent->fe_logical;
	layout_add_compressed(file->builder, &piece, min_u64(extent->fe_length, piece.fe_length));
}

static void add_extent(void *ctx, const struct fiemap_extent *extent)
{
	struct clusters *file = ctx;
	const uint64_t block_bytes = file->builder->block_bytes;
	struct fiemap_extent rest = *extent;

	if (extent->fe_flags & FIEMAP_EXTENT_ENCODED && extent->fe_physical &&
	    extent->fe_logical % file->cluster_bytes == 0) {
		file->head = extent;
		if (file_for_each_extent_in(file->fd, extent->fe_logical + block_bytes,
					    file->cluster_bytes - block_bytes,
					    add_compressed_blocks, file))
			file->code = errno;
	}
	if (extent->fe_logical < file->done_bytes) {
		const uint64_t done_bytes =
			min_u64(file->done_bytes - extent->fe_logical, extent->fe_length);

		rest.fe_logical += done_bytes;
		rest.fe_physical += extent->fe_physical ? done_bytes : 0;
		rest.fe_length -= done_bytes;
	}
	if (rest.fe_length)
		layout_add(file->builder, &rest);
}

int f2fs_add_extents(struct layout_builder *builder, int fd)
{
	struct clusters file = { .builder = builder, .fd = fd };
	struct f2fs_comp_option option = { 0 };

	/* This fails for a file that is not compressed. */
	if (ioctl(fd, F2FS_IOC_GET_COMPRESS_OPTION, &option))
		return file_for_each_extent(fd, layout_add, builder);
	file.cluster_bytes = (uint64_t)builder->block_bytes << option.log_cluster_size;
	if (file_for_each_extent(fd, add_extent, &file))
		return -1;
	errno = file.code;
	return file.code ? -1 : 0;
}
