/* Btrfs's part of fs_zero_checksums(). The leaves change in place, and keep their generation. */
#include <stdlib.h>

#include "lib/fs/btrfs/btrfs_tree.h"

struct zeroing_walk {
	const struct btrfs *btrfs;
	const struct device *dev;
	const struct extent_set *ranges;
	uint8_t of_zeros[BTRFS_CSUM_SIZE];
	uint8_t *leaf;
	bool changed;
};

static int zero_item(void *ctx, const struct item *item, struct error *err)
{
	struct zeroing_walk *walk = ctx;
	const struct btrfs *btrfs = walk->btrfs;
	const size_t sum_bytes = btrfs_checksum_bytes(btrfs->checksum_type);
	const uint64_t block_bytes = btrfs->fs.block_bytes;
	uint8_t *sums = walk->leaf + (item->data - walk->leaf);

	if (item->type != BTRFS_EXTENT_CSUM_KEY)
		return 0;
	for (size_t i = 0; i < item->data_bytes / sum_bytes; i++) {
		const uint64_t logical = item->offset + i * block_bytes;
		const struct chunk *chunk;

		if (memcmp(sums + i * sum_bytes, walk->of_zeros, sum_bytes) == 0)
			continue;
		if (btrfs_find_chunk(btrfs, logical, block_bytes, &chunk, err))
			return -1;
		if (!extent_set_covers(walk->ranges, chunk_offset(chunk, 0, logical), block_bytes))
			continue;
		memcpy(sums + i * sum_bytes, walk->of_zeros, sum_bytes);
		walk->changed = true;
	}
	return 0;
}

static int zero_leaf(void *ctx, const struct chunk *chunk, const struct allocation *allocation,
		     struct error *err)
{
	struct zeroing_walk *walk = ctx;
	const struct btrfs *btrfs = walk->btrfs;
	const uint64_t logical = allocation->start.logical;

	if (!allocation->is_tree_block || allocation->start.level)
		return 0;
	walk->changed = false;
	if (fs_read(&btrfs->fs, walk->leaf, btrfs->node_bytes, chunk_offset(chunk, 0, logical),
		    err) ||
	    btrfs_check_block(btrfs, walk->leaf, &allocation->start, err) ||
	    btrfs_walk_leaf(btrfs, walk->leaf, zero_item, walk, err))
		return -1;
	if (!walk->changed)
		return 0;
	btrfs_checksum(btrfs->checksum_type, walk->leaf + BTRFS_CSUM_SIZE,
		       btrfs->node_bytes - BTRFS_CSUM_SIZE, walk->leaf);
	for (uint32_t copy = 0; copy < chunk->nr_copies; copy++)
		if (device_write(walk->dev, walk->leaf, btrfs->node_bytes,
				 chunk_offset(chunk, copy, logical), err))
			return -1;
	return 0;
}

static int pass_free(void *ctx, const struct chunk *chunk, uint64_t logical, uint64_t length_bytes,
		     struct error *err)
{
	(void)ctx, (void)chunk, (void)logical, (void)length_bytes, (void)err;
	return 0;
}

int btrfs_zero_checksums(struct fs *fs, const struct device *dev, const struct extent_set *ranges,
			 struct error *err)
{
	const struct btrfs *btrfs = btrfs_of(fs);
	struct zeroing_walk walk = { .btrfs = btrfs, .dev = dev, .ranges = ranges };
	const struct space_visitor visitor = { pass_free, zero_leaf, &walk };
	int ret;

	walk.leaf = device_buffer(max_u64(btrfs->node_bytes, fs->block_bytes));
	if (!walk.leaf)
		return error_no_memory(err);
	memset(walk.leaf, 0, fs->block_bytes);
	btrfs_checksum(btrfs->checksum_type, walk.leaf, fs->block_bytes, walk.of_zeros);
	ret = btrfs_walk_space(btrfs, &visitor, err);
	free(walk.leaf);
	return ret;
}
