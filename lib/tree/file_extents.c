#include "lib/tree/file_extents.h"

#include <errno.h>
#include <linux/fs.h>
#include <sys/ioctl.h>

#define BATCH_EXTENTS 256

int file_for_each_extent(int fd, file_extent_fn *fn, void *ctx)
{
	union {
		struct fiemap map;
		char room[sizeof(struct fiemap) + BATCH_EXTENTS * sizeof(struct fiemap_extent)];
	} batch;
	const struct fiemap_extent *extents = batch.map.fm_extents, *last;
	__u64 start_bytes = 0;

	do {
		batch.map = (struct fiemap){
			.fm_start = start_bytes,
			.fm_length = FIEMAP_MAX_OFFSET - start_bytes,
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
	} while (!(last->fe_flags & FIEMAP_EXTENT_LAST) && start_bytes > batch.map.fm_start);
	return 0;
}
