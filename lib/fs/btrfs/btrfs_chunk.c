/* The map from logical addresses to the device. */
#include <stdlib.h>

#include "lib/base/array.h"
#include "lib/fs/btrfs/btrfs.h"

#define STRIPES_AT offsetof(struct btrfs_chunk, stripe)

static int parse_chunk(const struct fs *fs, const struct item *item, struct chunk *chunk,
		       struct error *err)
{
	const uint32_t nr_stripes = item->data_bytes < STRIPES_AT ?
					    0 :
					    btrfs_get(16, item->data, btrfs_chunk, num_stripes);
	uint64_t type, profile;

	if (!nr_stripes ||
	    item->data_bytes != STRIPES_AT + nr_stripes * sizeof(struct btrfs_stripe))
		return fs_damaged(fs, err, "chunk %" PRIu64 " is malformed", item->offset);
	type = btrfs_get(64, item->data, btrfs_chunk, type);
	profile = type & BTRFS_BLOCK_GROUP_PROFILE_MASK;
	/* Striping over one device is no striping. */
	if (profile == BTRFS_BLOCK_GROUP_RAID0)
		profile = 0;
	if ((profile && profile != BTRFS_BLOCK_GROUP_DUP) || nr_stripes != (profile ? 2 : 1))
		return fs_unsupported(fs, err, "it has RAID chunks, for several devices");
	*chunk = (struct chunk){
		.logical = item->offset,
		.length_bytes = btrfs_get(64, item->data, btrfs_chunk, length),
		.nr_copies = nr_stripes,
		.holds_trees = type & (BTRFS_BLOCK_GROUP_METADATA | BTRFS_BLOCK_GROUP_SYSTEM),
	};
	for (size_t i = 0; i < nr_stripes; i++) {
		const uint8_t *stripe = item->data + STRIPES_AT + i * sizeof(struct btrfs_stripe);

		chunk->offsets_bytes[i] = btrfs_get(64, stripe, btrfs_stripe, offset);
		if (!chunk->length_bytes ||
		    !range_fits(chunk->offsets_bytes[i], chunk->length_bytes, fs->size_bytes) ||
		    !range_fits(chunk->logical, chunk->length_bytes, UINT64_MAX))
			return fs_damaged(fs, err, "chunk %" PRIu64 " is outside it", item->offset);
	}
	return 0;
}

int btrfs_add_chunk(void *ctx, const struct item *item, struct error *err)
{
	struct btrfs *btrfs = ctx;
	struct chunk chunk;
	size_t at;

	if (item->type != BTRFS_CHUNK_ITEM_KEY)
		return 0;
	if (parse_chunk(&btrfs->fs, item, &chunk, err) ||
	    array_reserve(btrfs->chunks, btrfs->chunks_capacity, btrfs->nr_chunks + 1, err))
		return -1;
	/* Those of the tree come in order; the few in the superblock need not. */
	for (at = btrfs->nr_chunks++; at && btrfs->chunks[at - 1].logical > chunk.logical; at--)
		btrfs->chunks[at] = btrfs->chunks[at - 1];
	btrfs->chunks[at] = chunk;
	return 0;
}

int btrfs_load_chunks(struct btrfs *btrfs, struct error *err)
{
	/* The old chunks are needed to read the new. */
	struct btrfs loaded = { .fs = btrfs->fs };
	const int ret =
		btrfs->walk_tree(btrfs, BTRFS_CHUNK_TREE_OBJECTID, btrfs_add_chunk, &loaded, err);

	free(btrfs->chunks);
	btrfs->chunks = loaded.chunks;
	btrfs->nr_chunks = loaded.nr_chunks;
	btrfs->chunks_capacity = loaded.chunks_capacity;
	for (size_t i = 1; i < loaded.nr_chunks && !ret; i++)
		if (loaded.chunks[i].logical - loaded.chunks[i - 1].logical <
		    loaded.chunks[i - 1].length_bytes)
			return fs_damaged(&btrfs->fs, err, "chunk %" PRIu64 " overlaps another",
					  loaded.chunks[i].logical);
	return ret;
}

static int compare_address(const void *address, const void *element)
{
	const uint64_t logical = *(const uint64_t *)address;
	const struct chunk *chunk = element;

	return logical < chunk->logical ? -1 : logical - chunk->logical >= chunk->length_bytes;
}

int btrfs_find_chunk(const struct btrfs *btrfs, uint64_t logical, uint64_t length_bytes,
		     const struct chunk **chunk, struct error *err)
{
	*chunk = btrfs->nr_chunks ? bsearch(&logical, btrfs->chunks, btrfs->nr_chunks,
					    sizeof(**chunk), compare_address) :
				    NULL;
	if (*chunk && range_fits(logical - (*chunk)->logical, length_bytes, (*chunk)->length_bytes))
		return 0;
	return fs_damaged(&btrfs->fs, err, "the extent at address %" PRIu64 " is in no chunk",
			  logical);
}
