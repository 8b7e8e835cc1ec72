/*
 * A short cut on a mounted Btrfs. Root may search a subvolume's tree for the extent items of many
 * files in one call, where FIEMAP takes three for each, and it loads no inode or back reference.
 * The items also have what FIEMAP lacks: the length of a compressed extent on the disk.
 */
#ifndef LIB_LAYOUT_BTRFS_ITEMS_H
#define LIB_LAYOUT_BTRFS_ITEMS_H

#include <stdbool.h>
#include <stdint.h>

#include "lib/layout/layout.h"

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
 * Adds the extents of the inode @number to @builder, and returns 1. Returns 0, having added
 * nothing, if we may not search or it has no items; or -1.
 */
int btrfs_items_add_extents(struct btrfs_items *items, uint64_t number,
			    struct layout_builder *builder, struct error *err);

#endif
