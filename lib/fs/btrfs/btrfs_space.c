/*
 * Free space is what the extent tree leaves of the chunks, and what the chunks leave of the device.
 * The free-space cache and tree are only derived from that, and may be stale or absent.
 */
#include "lib/extent/extent_pile.h"
#include "lib/fs/btrfs/btrfs.h"

/* Left to boot loaders: no chunk is made here. */
#define UNUSED_HEAD_BYTES MIB

struct space_walk {
	const struct btrfs *btrfs;
	const struct space_visitor *visitor;
	size_t chunk;	  /* all before this one are done, */
	uint64_t logical; /* and all before this address */
	uint64_t used_bytes;
};

/* Reports what is left of the chunks below @logical as free. */
static int advance(struct space_walk *walk, uint64_t logical, struct error *err)
{
	const struct space_visitor *visitor = walk->visitor;

	for (; walk->chunk < walk->btrfs->nr_chunks; walk->chunk++) {
		const struct chunk *chunk = &walk->btrfs->chunks[walk->chunk];
		const uint64_t chunk_end = chunk->logical + chunk->length_bytes;
		const uint64_t start = max_u64(walk->logical, chunk->logical);
		const uint64_t end = min_u64(logical, chunk_end);

		if (start < end && visitor->free(visitor->ctx, chunk, start, end - start, err))
			return -1;
		if (logical < chunk_end)
			break;
	}
	return 0;
}

/* A tree block's level is in the key with skinny metadata, and otherwise after the extent item. */
static bool parse_allocation(const struct btrfs *btrfs, const struct item *item,
			     struct allocation *allocation)
{
	const size_t level_at =
		sizeof(struct btrfs_extent_item) + offsetof(struct btrfs_tree_block_info, level);
	const bool skinny = item->type == BTRFS_METADATA_ITEM_KEY;

	if (item->data_bytes < sizeof(struct btrfs_extent_item))
		return false;
	*allocation = (struct allocation){
		.length_bytes = skinny ? btrfs->node_bytes : item->offset,
		.is_tree_block = btrfs_get(64, item->data, btrfs_extent_item, flags) &
				 BTRFS_EXTENT_FLAG_TREE_BLOCK,
		.start.logical = item->objectid,
		.start.generation = btrfs_get(64, item->data, btrfs_extent_item, generation),
	};
	if (!allocation->is_tree_block)
		return !skinny && allocation->length_bytes;
	if (!skinny && item->data_bytes <= level_at)
		return false;
	allocation->start.level = skinny ? (uint8_t)item->offset : item->data[level_at];
	return allocation->length_bytes == btrfs->node_bytes;
}

static int take_extent_item(void *ctx, const struct item *item, struct error *err)
{
	struct space_walk *walk = ctx;
	const struct space_visitor *visitor = walk->visitor;
	struct allocation allocation;
	const struct chunk *chunk;

	if (item->type != BTRFS_EXTENT_ITEM_KEY && item->type != BTRFS_METADATA_ITEM_KEY)
		return 0;
	if (!parse_allocation(walk->btrfs, item, &allocation) || item->objectid < walk->logical)
		return fs_damaged(&walk->btrfs->fs, err,
				  "the extent at address %" PRIu64 " is malformed, or overlaps one",
				  item->objectid);
	if (btrfs_find_chunk(walk->btrfs, item->objectid, allocation.length_bytes, &chunk, err) ||
	    advance(walk, item->objectid, err))
		return -1;
	walk->logical = item->objectid + allocation.length_bytes;
	walk->used_bytes += allocation.length_bytes;
	return visitor->used ? visitor->used(visitor->ctx, chunk, &allocation, err) : 0;
}

int btrfs_walk_space(const struct btrfs *btrfs, const struct space_visitor *visitor,
		     struct error *err)
{
	struct space_walk walk = { .btrfs = btrfs, .visitor = visitor };

	if (btrfs->walk_tree(btrfs, BTRFS_EXTENT_TREE_OBJECTID, take_extent_item, &walk, err))
		return -1;
	if (btrfs->used_bytes && walk.used_bytes != btrfs->used_bytes)
		return fs_damaged(&btrfs->fs, err,
				  "it uses %" PRIu64 " bytes by its extent tree but %" PRIu64
				  " by its superblock",
				  walk.used_bytes, btrfs->used_bytes);
	return advance(&walk, UINT64_MAX, err);
}

/* Leaves in @set the ranges of the device that are in no chunk. */
static int find_unallocated(const struct btrfs *btrfs, struct extent_set *set, struct error *err)
{
	struct extent_pile pile = { 0 };
	uint64_t total_bytes = 0;
	int ret = 0;

	for (size_t i = 0; i < btrfs->nr_chunks && !ret; i++) {
		const struct chunk *chunk = &btrfs->chunks[i];

		total_bytes += chunk->nr_copies * chunk->length_bytes;
		for (size_t copy = 0; copy < chunk->nr_copies && !ret; copy++)
			ret = extent_pile_add(&pile, chunk->offsets_bytes[copy],
					      chunk->length_bytes, err);
	}
	if (!ret)
		ret = extent_pile_drain(&pile, set, err);
	extent_pile_free(&pile);
	if (ret)
		return -1;
	if (extent_set_bytes(set) != total_bytes)
		return fs_damaged(&btrfs->fs, err, "two chunks share a place on the device");
	if (extent_set_add(set, 0, UNUSED_HEAD_BYTES, err))
		return -1;
	return extent_set_invert(set, set, btrfs->fs.size_bytes, err);
}

struct free_walk {
	fs_free_fn *fn;
	void *ctx;
};

/* Free space under DUP takes one write, so it counts once. */
static int give_first_copy(void *ctx, const struct chunk *chunk, uint64_t logical,
			   uint64_t length_bytes, struct error *err)
{
	const struct free_walk *walk = ctx;

	return walk->fn(walk->ctx, chunk_offset(chunk, 0, logical), length_bytes, err);
}

int btrfs_walk_free(struct fs *fs, fs_free_fn *fn, void *ctx, struct error *err)
{
	struct free_walk walk = { fn, ctx };
	const struct space_visitor visitor = { .free = give_first_copy, .ctx = &walk };
	struct extent_set unallocated = { 0 };
	int ret = find_unallocated(btrfs_of(fs), &unallocated, err);

	for (size_t i = 0; i < unallocated.count && !ret; i++)
		ret = fn(ctx, unallocated.extents[i].start_bytes,
			 extent_bytes(&unallocated.extents[i]), err);
	extent_set_free(&unallocated);
	return ret ? ret : btrfs_walk_space(btrfs_of(fs), &visitor, err);
}
