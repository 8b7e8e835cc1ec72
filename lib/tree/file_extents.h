/* Where a file lies on its device, by the FIEMAP ioctl. */
#ifndef LIB_TREE_FILE_EXTENTS_H
#define LIB_TREE_FILE_EXTENTS_H

#include <linux/fiemap.h>
#include <stdbool.h>
#include <stdint.h>

typedef void file_extent_fn(void *ctx, const struct fiemap_extent *extent);

/*
 * Calls @fn for each extent of the file open at @fd, in the order of the file. Returns 0, or -1
 * with errno set: EOPNOTSUPP where the file system does not tell.
 */
int file_for_each_extent(int fd, file_extent_fn *fn, void *ctx);

/* The same for those that overlap a range of the file. They may reach beyond it. */
int file_for_each_extent_in(int fd, uint64_t start_bytes, uint64_t length_bytes, file_extent_fn *fn,
			    void *ctx);

/*
 * Writes the file's dirty pages out. Unlike any kind of sync, this reaches the lower layers of an
 * overlay. It is no more than an attempt: what stays behind shows in the file's extents.
 */
void file_write_out(int fd);

/* Its length is then that in the file. The kernel calls whatever is encrypted encoded too. */
static inline bool extent_is_compressed(const struct fiemap_extent *extent)
{
	return extent->fe_flags & FIEMAP_EXTENT_ENCODED &&
	       !(extent->fe_flags & FIEMAP_EXTENT_DATA_ENCRYPTED);
}

#endif
