/*
 * A short cut on a mounted ext4. Opening a file costs far more than asking for its extents, and
 * most files have so few that they fit in the inode. The kernel keeps its inode tables in the
 * device's page cache, where root can read them, as they are now, without opening any file.
 */
#ifndef LIB_LAYOUT_EXT_INODES_H
#define LIB_LAYOUT_EXT_INODES_H

#include <stdbool.h>
#include <stdint.h>

#include "lib/tree/file_extents.h"

struct ext_inodes;

/* NULL unless the directory @path is on an ext4 whose device we may read. */
struct ext_inodes *ext_inodes_open(const char *path);

/*
 * Calls @fn as file_for_each_extent() would. Returns false, without any call, for every inode but
 * a sound one of a regular file, not encrypted, that holds all its own extents. Quickest in
 * ascending order.
 */
bool ext_inodes_for_each_extent(struct ext_inodes *inodes, uint64_t number, file_extent_fn *fn,
				void *ctx);

/* @inodes may be NULL. */
void ext_inodes_close(struct ext_inodes *inodes);

#endif
