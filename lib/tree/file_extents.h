/* Where a file lies on its device, by the FIEMAP ioctl. */
#ifndef LIB_TREE_FILE_EXTENTS_H
#define LIB_TREE_FILE_EXTENTS_H

#include <linux/fiemap.h>

typedef void file_extent_fn(void *ctx, const struct fiemap_extent *extent);

/*
 * Calls @fn for each extent of the file open at @fd, in the order of the file. Returns 0, or -1
 * with errno set: EOPNOTSUPP where the file system does not tell.
 */
int file_for_each_extent(int fd, file_extent_fn *fn, void *ctx);

#endif
