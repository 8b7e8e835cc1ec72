/*
 * Which preallocated ranges are unwritten for every file that shares them. The leaves are found
 * through the extent tree and not from the subvolumes' roots: that reads each once, however many
 * snapshots share it, in the order of the disk, and misses none of a half-deleted subvolume.
 */
#include <stdlib.h>

#include "lib/fs/btrfs/btrfs_tree.h"

#define WINDOW_BYTES (256 * KIB)

static const uint64_t super_mirror_offsets[] = { BTRFS_SUPER_OFFSET, 64 * MIB, 256 * GIB };

struct leaf_walk {
	const struct btrfs *btrfs;
	struct survey *survey;
	uint8_t *window;
	uint64_t window_start, window_end; /* logical */
	bool in_subvolume;		   /* the current leaf */
};

static int add_copies(const struct leaf_walk *walk, enum range_use use, const struct chunk *chunk,
		      uint64_t logical, uint64_t length_bytes, struct error *err)
{
	for (uint32_t copy = 0; copy < chunk->nr_copies; copy++)
		if (survey_add(walk->survey, use, chunk_offset(chunk, copy, logical), length_bytes,
			       err))
			return -1;
	return 0;
}

static int add_logical(const struct leaf_walk *walk, enum range_use use, uint64_t logical,
		       uint64_t length_bytes, struct error *err)
{
	const struct chunk *chunk;

	if (btrfs_find_chunk(walk->btrfs, logical, length_bytes, &chunk, err))
		return -1;
	return add_copies(walk, use, chunk, logical, length_bytes, err);
}

static int take_file_extent(const struct leaf_walk *walk, const struct item *item,
			    struct error *err)
{
	const size_t type_at = offsetof(struct btrfs_file_extent_item, type);
	const uint8_t *data = item->data;
	uint64_t logical;
	enum range_use use;

	if (item->data_bytes > type_at && data[type_at] == BTRFS_FILE_EXTENT_INLINE)
		return 0;
	if (item->data_bytes != sizeof(struct btrfs_file_extent_item))
		return fs_damaged(&walk->btrfs->fs, err, "inode %" PRIu64 " has a malformed extent",
				  item->objectid);
	logical = btrfs_get(64, data, btrfs_file_extent_item, disk_bytenr);
	if (!logical)
		return 0; /* a hole */
	if (data[offsetof(struct btrfs_file_extent_item, compression)])
		return add_logical(walk, USE_OTHER, logical,
				   btrfs_get(64, data, btrfs_file_extent_item, disk_num_bytes),
				   err);
	use = data[type_at] == BTRFS_FILE_EXTENT_PREALLOC ? USE_UNWRITTEN : USE_FILE_DATA;
	/* The free-space cache and balance have files too, in trees of their own. */
	return add_logical(walk, walk->in_subvolume ? use : USE_OTHER,
			   logical + btrfs_get(64, data, btrfs_file_extent_item, offset),
			   btrfs_get(64, data, btrfs_file_extent_item, num_bytes), err);
}

/* Scrub reads whatever has a checksum. One item may run on from one chunk into the next. */
static int take_checksums(const struct leaf_walk *walk, const struct item *item, struct error *err)
{
	const struct btrfs *btrfs = walk->btrfs;
	const uint64_t nr_sectors = item->data_bytes / btrfs_checksum_bytes(btrfs->checksum_type);
	const uint64_t end = item->offset + nr_sectors * btrfs->fs.block_bytes;

	for (uint64_t at = item->offset, length_bytes; at < end; at += length_bytes) {
		const struct chunk *chunk;

		if (btrfs_find_chunk(btrfs, at, 1, &chunk, err))
			return -1;
		length_bytes = min_u64(end, chunk->logical + chunk->length_bytes) - at;
		if (add_copies(walk, USE_RESERVED, chunk, at, length_bytes, err))
			return -1;
	}
	return 0;
}

static int take_item(void *ctx, const struct item *item, struct error *err)
{
	if (item->type == BTRFS_EXTENT_DATA_KEY)
		return take_file_extent(ctx, item, err);
	return item->type == BTRFS_EXTENT_CSUM_KEY ? take_checksums(ctx, item, err) : 0;
}

static bool is_subvolume(uint64_t tree_id)
{
	return tree_id == BTRFS_FS_TREE_OBJECTID ||
	       (tree_id >= BTRFS_FIRST_FREE_OBJECTID && tree_id <= BTRFS_LAST_FREE_OBJECTID);
}

static int take_allocation(void *ctx, const struct chunk *chunk,
			   const struct allocation *allocation, struct error *err)
{
	struct leaf_walk *walk = ctx;
	const uint64_t logical = allocation->start.logical;
	const uint8_t *block;

	if (!allocation->is_tree_block)
		return 0;
	if (logical + allocation->length_bytes > walk->window_end) {
		const size_t length_bytes =
			min_u64(WINDOW_BYTES, chunk->logical + chunk->length_bytes - logical);

		if (fs_read(&walk->btrfs->fs, walk->window, length_bytes,
			    chunk_offset(chunk, 0, logical), err))
			return -1;
		walk->window_start = logical;
		walk->window_end = logical + length_bytes;
	}
	block = walk->window + (logical - walk->window_start);
	if (btrfs_check_block(walk->btrfs, block, &allocation->start, err) ||
	    add_copies(walk, USE_OTHER, chunk, logical, allocation->length_bytes, err))
		return -1;
	walk->in_subvolume = is_subvolume(btrfs_block_owner(block));
	return allocation->start.level ? 0 :
					 btrfs_walk_leaf(walk->btrfs, block, take_item, walk, err);
}

/* The walk of free space gives only the first of two copies. */
static int take_free(void *ctx, const struct chunk *chunk, uint64_t logical, uint64_t length_bytes,
		     struct error *err)
{
	return chunk->nr_copies > 1 ? add_copies(ctx, USE_FREE, chunk, logical, length_bytes, err) :
				      0;
}

int btrfs_survey(struct fs *fs, struct survey *survey, struct error *err)
{
	struct leaf_walk walk = { .btrfs = btrfs_of(fs), .survey = survey };
	const struct space_visitor visitor = { take_free, take_allocation, &walk };
	int ret;

	/* No tree records the superblocks: they lie in what looks like free space. */
	for (size_t i = 0; i < ARRAY_SIZE(super_mirror_offsets); i++)
		if (range_fits(super_mirror_offsets[i], BTRFS_SUPER_BYTES, fs->size_bytes) &&
		    survey_add(survey, USE_RESERVED, super_mirror_offsets[i], BTRFS_SUPER_BYTES,
			       err))
			return -1;
	walk.window = device_buffer(WINDOW_BYTES);
	ret = walk.window ? btrfs_walk_space(walk.btrfs, &visitor, err) : error_no_memory(err);
	free(walk.window);
	return ret;
}
