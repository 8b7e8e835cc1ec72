#include "lib/fs/btrfs/btrfs_tree.h"

#include <gcrypt.h>
#include <stdlib.h>
#include <xxhash.h>

#include "lib/fs/crc32c.h"

enum {
	CHECKSUM_FIELD_BYTES = 32,
	BLOCK_AT_UUID = 32,
	BLOCK_AT_LOGICAL = 48,
	BLOCK_AT_GENERATION = 80,
	BLOCK_AT_OWNER = 88,
	BLOCK_AT_COUNT = 96,
	BLOCK_AT_LEVEL = 100,
	BLOCK_HEADER_BYTES = 101,
	/* Both kinds of entry start with a key. */
	LEAF_ENTRY_AT_DATA = 17,
	LEAF_ENTRY_AT_DATA_BYTES = 21,
	LEAF_ENTRY_BYTES = 25,
	NODE_ENTRY_AT_LOGICAL = 17,
	NODE_ENTRY_AT_GENERATION = 25,
	NODE_ENTRY_BYTES = 33,
};

#define MAX_LEVELS 8

size_t btrfs_checksum_bytes(uint16_t type)
{
	static const size_t lengths[] = {
		[BTRFS_CSUM_TYPE_CRC32] = 4,
		[BTRFS_CSUM_TYPE_XXHASH] = 8,
		[BTRFS_CSUM_TYPE_SHA256] = 32,
		[BTRFS_CSUM_TYPE_BLAKE2] = 32,
	};

	return type < ARRAY_SIZE(lengths) ? lengths[type] : 0;
}

void btrfs_checksum(uint16_t type, const uint8_t *bytes, size_t length_bytes, uint8_t *sum)
{
	if (type == BTRFS_CSUM_TYPE_CRC32) {
		put_le32(sum, crc32c(0, bytes, length_bytes));
	} else if (type == BTRFS_CSUM_TYPE_XXHASH) {
		put_le64(sum, XXH64(bytes, length_bytes, 0));
	} else {
		gcry_check_version(NULL); /* which is how the library is initialised */
		gcry_md_hash_buffer(type == BTRFS_CSUM_TYPE_SHA256 ? GCRY_MD_SHA256 :
								     GCRY_MD_BLAKE2B_256,
				    sum, bytes, length_bytes);
	}
}

bool btrfs_checksum_holds(uint16_t type, const uint8_t *block, size_t length_bytes)
{
	uint8_t sum[CHECKSUM_FIELD_BYTES];

	btrfs_checksum(type, block + CHECKSUM_FIELD_BYTES, length_bytes - CHECKSUM_FIELD_BYTES,
		       sum);
	return memcmp(block, sum, btrfs_checksum_bytes(type)) == 0;
}

struct item btrfs_item_of_key(const uint8_t *at)
{
	return (struct item){
		.objectid = btrfs_get(64, at, btrfs_disk_key, objectid),
		.type = at[offsetof(struct btrfs_disk_key, type)],
		.offset = btrfs_get(64, at, btrfs_disk_key, offset),
	};
}

uint64_t btrfs_block_owner(const uint8_t *block)
{
	return get_le64(block + BLOCK_AT_OWNER);
}

static int block_damaged(const struct btrfs *btrfs, uint64_t logical, const char *fault,
			 struct error *err)
{
	return fs_damaged(&btrfs->fs, err, "tree block %" PRIu64 " %s", logical, fault);
}

int btrfs_check_block(const struct btrfs *btrfs, const uint8_t *block,
		      const struct block_pointer *pointer, struct error *err)
{
	const size_t entry_bytes = pointer->level ? NODE_ENTRY_BYTES : LEAF_ENTRY_BYTES;

	if (!btrfs_checksum_holds(btrfs->checksum_type, block, btrfs->node_bytes))
		return block_damaged(btrfs, pointer->logical, "has a wrong checksum", err);
	if (memcmp(block + BLOCK_AT_UUID, btrfs->metadata_uuid, BTRFS_FSID_SIZE) != 0 ||
	    get_le64(block + BLOCK_AT_LOGICAL) != pointer->logical ||
	    get_le64(block + BLOCK_AT_GENERATION) != pointer->generation)
		return block_damaged(btrfs, pointer->logical, "is of another time or place", err);
	if (block[BLOCK_AT_LEVEL] != pointer->level || pointer->level >= MAX_LEVELS ||
	    get_le32(block + BLOCK_AT_COUNT) >
		    (btrfs->node_bytes - BLOCK_HEADER_BYTES) / entry_bytes)
		return block_damaged(btrfs, pointer->logical, "has an impossible level or count",
				     err);
	return 0;
}

int btrfs_walk_leaf(const struct btrfs *btrfs, const uint8_t *leaf, item_fn *fn, void *ctx,
		    struct error *err)
{
	const uint8_t *body = leaf + BLOCK_HEADER_BYTES;

	for (size_t i = 0; i < get_le32(leaf + BLOCK_AT_COUNT); i++) {
		const uint8_t *entry = body + i * LEAF_ENTRY_BYTES;
		const uint32_t data_at = get_le32(entry + LEAF_ENTRY_AT_DATA);
		struct item item = btrfs_item_of_key(entry);

		item.data_bytes = get_le32(entry + LEAF_ENTRY_AT_DATA_BYTES);
		if (!range_fits(data_at, item.data_bytes, btrfs->node_bytes - BLOCK_HEADER_BYTES))
			return block_damaged(btrfs, get_le64(leaf + BLOCK_AT_LOGICAL),
					     "has an item outside it", err);
		item.data = body + data_at;
		if (fn(ctx, &item, err))
			return -1;
	}
	return 0;
}

struct tree_walk {
	const struct btrfs *btrfs;
	item_fn *fn;
	void *ctx;
	struct item previous; /* its key alone */
	uint64_t nr_items;
};

static bool comes_after(const struct item *a, const struct item *b)
{
	if (a->objectid != b->objectid)
		return a->objectid > b->objectid;
	return a->type != b->type ? a->type > b->type : a->offset > b->offset;
}

/* Keys ascend and no block is empty, so a block that is reached twice is caught at once. */
static int take_in_order(void *ctx, const struct item *item, struct error *err)
{
	struct tree_walk *walk = ctx;

	if (walk->nr_items++ && !comes_after(item, &walk->previous))
		return fs_damaged(&walk->btrfs->fs, err, "a tree has its keys out of order");
	walk->previous = *item;
	return walk->fn(walk->ctx, item, err);
}

static int read_block(const struct btrfs *btrfs, const struct block_pointer *pointer,
		      uint8_t *block, struct error *err)
{
	const struct chunk *chunk;

	if (btrfs_find_chunk(btrfs, pointer->logical, btrfs->node_bytes, &chunk, err) ||
	    fs_read(&btrfs->fs, block, btrfs->node_bytes, chunk_offset(chunk, 0, pointer->logical),
		    err) ||
	    btrfs_check_block(btrfs, block, pointer, err))
		return -1;
	return get_le32(block + BLOCK_AT_COUNT) ?
		       0 :
		       block_damaged(btrfs, pointer->logical, "is empty", err);
}

static int walk_block(struct tree_walk *walk, const struct block_pointer *pointer,
		      struct error *err)
{
	uint8_t *block = device_buffer(walk->btrfs->node_bytes);
	int ret = block ? read_block(walk->btrfs, pointer, block, err) : error_no_memory(err);

	if (!ret && !pointer->level)
		ret = btrfs_walk_leaf(walk->btrfs, block, take_in_order, walk, err);
	for (size_t i = 0; !ret && pointer->level && i < get_le32(block + BLOCK_AT_COUNT); i++) {
		const uint8_t *entry = block + BLOCK_HEADER_BYTES + i * NODE_ENTRY_BYTES;
		const struct block_pointer child = {
			.logical = get_le64(entry + NODE_ENTRY_AT_LOGICAL),
			.generation = get_le64(entry + NODE_ENTRY_AT_GENERATION),
			.level = pointer->level - 1,
		};

		ret = walk_block(walk, &child, err);
	}
	free(block);
	return ret;
}

int btrfs_walk_from(const struct btrfs *btrfs, const struct block_pointer *root, item_fn *fn,
		    void *ctx, struct error *err)
{
	struct tree_walk walk = { .btrfs = btrfs, .fn = fn, .ctx = ctx };

	return walk_block(&walk, root, err);
}
