/* The blocks of a compressed file on F2FS, whose FIEMAP gives each cluster its full length. */
#ifndef LIB_LAYOUT_F2FS_CLUSTERS_H
#define LIB_LAYOUT_F2FS_CLUSTERS_H

#include "lib/layout/layout.h"

/* Adds every extent of the file open at @fd, compressed or not. Returns 0, or -1 with errno set. */
int f2fs_add_extents(struct layout_builder *builder, int fd);

#endif
