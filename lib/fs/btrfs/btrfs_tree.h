/* Btrfs's tree blocks, as they are on the device. */
#ifndef LIB_FS_BTRFS_BTRFS_TREE_H
#define LIB_FS_BTRFS_BTRFS_TREE_H

#include "lib/fs/btrfs/btrfs.h"

/* The length of a checksum of @type, or 0 if the type is unknown. */
size_t btrfs_checksum_bytes(uint16_t type);

/* Puts that many bytes at @sum. */
void btrfs_checksum(uint16_t type, const uint8_t *bytes, size_t length_bytes, uint8_t *sum);

/* A superblock or tree block starts with the checksum of the rest. */
bool btrfs_checksum_holds(uint16_t type, const uint8_t *block, size_t length_bytes);

/* An item with the key that is at @at, and no data. */
struct item btrfs_item_of_key(const uint8_t *at);

/* Checks that @block is whole, and the one that @pointer means. */
int btrfs_check_block(const struct btrfs *btrfs, const uint8_t *block,
		      const struct block_pointer *pointer, struct error *err);

/* The tree that a block was written for. */
uint64_t btrfs_block_owner(const uint8_t *block);

/* Calls @fn for each item of a checked leaf, or of the whole tree under @root, in order. */
int btrfs_walk_leaf(const struct btrfs *btrfs, const uint8_t *leaf, item_fn *fn, void *ctx,
		    struct error *err);
int btrfs_walk_from(const struct btrfs *btrfs, const struct block_pointer *root, item_fn *fn,
		    void *ctx, struct error *err);

#endif
