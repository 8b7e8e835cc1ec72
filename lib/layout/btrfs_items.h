/*
 * A short cut on a mounted Btrfs. Root may search a subvolume's tree for the extent items of many
 * files in one call, where FIEMAP takes three for each, and it loads no inode or back reference.
 */
#ifndef LIB_LAYOUT_BTRFS_ITEMS_H
#define LIB_LAYOUT_BTRFS_ITEMS_H

#include <stdbool.h>
#include <stdint.h>

#include "lib/tree/file_extents.h"

/* Up to this distance between inode numbers, reading on is quicker than searching again. */
#define BTRFS_NEAR_INODES 4

/* What the last search found. For one thread; free() it. */
struct btrfs_items;

/* NULL if there is no memory. */
struct btrfs_items *btrfs_items_new(void);

/*
 * Forgets what was found. The files that follow are of the subvolume of the directory @dir_fd, and
 * their inode numbers ascend to @last_number.
 */
void btrfs_items_begin(struct btrfs_items *items, int dir_fd, uint64_t last_number);

/*
 * Calls @fn as file_for_each_extent() would, for the inode @number. Returns false, without any
 * call, unless we may search and the file has a few plain extents.
 */
bool btrfs_items_for_each_extent(struct btrfs_items *items, uint64_t number, file_extent_fn *fn,
				 void *ctx);

#endif
