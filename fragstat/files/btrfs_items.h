/*
 * A short cut on a mounted Btrfs. Root may search a subvolume's tree for the extent items of a
 * file, which is one call where FIEMAP takes three, and loads no inode and no back reference.
 */
#ifndef FRAGSTAT_FILES_BTRFS_ITEMS_H
#define FRAGSTAT_FILES_BTRFS_ITEMS_H

#include <stdbool.h>
#include <stdint.h>

#include "lib/tree/file_extents.h"

/*
 * Calls @fn as file_for_each_extent() would, for the inode @number that the directory @dir_fd
 * lists. Returns false, without any call, unless we may search and the file has a few plain
 * extents.
 */
bool btrfs_items_for_each_extent(int dir_fd, uint64_t number, file_extent_fn *fn, void *ctx);

#endif
