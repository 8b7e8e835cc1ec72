#include "lib/tree/file_extents.h"

#include <errno.h>
#include <linux/fs.h>
#include <sys/ioctl.h>

#define BATCH_EXTENTS 256

int file_for_each_extent_in(int fd, uint64_t start_bytes, uint64_t length_bytes, file_extent_fn *fn,
			    void *ctx)
{
	union {
		struct fiemap map;
		char room[sizeof(struct fiemap) + BATCH_EXTENTS * sizeof(struct fiemap_extent)];
	} batch;
	const struct fiemap_extent *extents = batch.map.fm_extents, *last;
	const uint64_t end_bytes = start_bytes + length_bytes;

	do {
		batch.map = (struct fiemap){
			.fm_start = start_bytes,
			.fm_length = end_bytes - start_bytes,
			.fm_extent_count = BATCH_EXTENTS,
		};
		if (ioctl(fd, FS_IOC_FIEMAP, &batch.map)) {
			if (errno == ENOTTY)
				errno = EOPNOTSUPP;
			return -1;
		}
		for (__u32 i = 0; i < batch.map.fm_mapped_extents; i++)
			fn(ctx, &extents[i]);
		if (!batch.map.fm_mapped_extents)
			return 0;
		last = &extents[batch.map.fm_mapped_extents - 1];
		start_bytes = last->fe_logical + last->fe_length;
	} while (!(last->fe_flags & FIEMAP_EXTENT_LAST) && start_bytes > batch.map.fm_start &&
		 start_bytes < end_bytes);
	return 0;
}

int file_for_each_extent(int fd, file_extent_fn *fn, void *ctx)
{
	return file_for_each_extent_in(fd, 0, FIEMAP_MAX_OFFSET, fn, ctx);
}

void file_write_out(int fd)
{
	struct fiemap map = { .fm_length = 1, .fm_flags = FIEMAP_FLAG_SYNC };

	ioctl(fd, FS_IOC_FIEMAP, &map);
}
