/* The layout of one open file, by FIEMAP: the way that works on any file system. */
#ifndef LIB_LAYOUT_OPEN_FILE_H
#define LIB_LAYOUT_OPEN_FILE_H

#include "lib/fs/mounted.h"
#include "lib/layout/layout.h"

/*
 * Feeds and finishes the new @builder with the file at @fd, which is on @fs. A file with a
 * compressed extent of unknown length is left with no extent at all, since the rest would show gaps
 * that are not there. Returns 0, or -1 with errno set: EOPNOTSUPP where there is no FIEMAP.
 */
int layout_of_open_file(struct layout_builder *builder, int fd, const struct mounted_fs *fs);

#endif
