/* The free space of a mounted file system, by the GETFSMAP ioctl. */
#ifndef LIB_FS_FSMAP_H
#define LIB_FS_FSMAP_H

#include "lib/fs/fs.h"

/* Walks the main device alone, in ascending order. Extents that touch are given as one. */
int fsmap_walk_free(int fd, const char *path, fs_free_fn *fn, void *ctx, struct error *err);

#endif
