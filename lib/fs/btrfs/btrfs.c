/* Opening Btrfs: its superblock, its chunks and the root of its extent tree. */
#include <linux/magic.h>
#include <stdlib.h>

#include "lib/fs/btrfs/btrfs_super.h"
#include "lib/fs/btrfs/btrfs_tree.h"

enum {
	MAX_SYSTEM_CHUNKS_BYTES = 2048,
};

/* All up to raid1c34, and simple quotas; not zoned, extent-tree-v2 or the RAID stripe tree. */
#define KNOWN_INCOMPAT UINT64_C(0x10fff)
#define INCOMPAT_METADATA_UUID UINT64_C(0x400)
/* The free-space tree and its valid bit, verity, and the block-group tree. */
#define KNOWN_COMPAT_RO UINT64_C(0xf)
#define HARMLESS_FLAGS \
	(BTRFS_HEADER_FLAG_WRITTEN | BTRFS_HEADER_FLAG_RELOC | BTRFS_SUPER_FLAG_SEEDING)

int btrfs_check_supported(const struct fs *fs, uint64_t nr_devices, uint64_t incompat,
			  struct error *err)
{
	if (nr_devices != 1)
		return fs_unsupported(fs, err, "it spans %" PRIu64 " devices", nr_devices);
	if (incompat & ~KNOWN_INCOMPAT)
		return fs_unsupported(fs, err, "it has an unknown feature (incompat %#" PRIx64 ")",
				      incompat & ~KNOWN_INCOMPAT);
	return 0;
}

static int take_superblock(struct btrfs *btrfs, const uint8_t *super, struct error *err)
{
	const uint64_t incompat = get_le64(super + SB_AT_INCOMPAT);
	const uint32_t sector_bytes = get_le32(super + SB_AT_SECTOR_BYTES);
	const uint64_t device_bytes =
		btrfs_get(64, super + SB_AT_DEVICE_ITEM, btrfs_dev_item, total_bytes);
	struct fs *fs = &btrfs->fs;

	btrfs->checksum_type = get_le16(super + SB_AT_CHECKSUM_TYPE);
	if (!btrfs_checksum_bytes(btrfs->checksum_type))
		return fs_unsupported(fs, err, "its checksums are of the unknown type %u",
				      btrfs->checksum_type);
	if (!btrfs_checksum_holds(btrfs->checksum_type, super, BTRFS_SUPER_BYTES))
		return fs_damaged(fs, err, "its superblock has a wrong checksum");
	btrfs->node_bytes = get_le32(super + SB_AT_NODE_BYTES);
	btrfs->used_bytes = get_le64(super + SB_AT_USED_BYTES);
	if (!is_power_of_two_within(sector_bytes, 2 * KIB, 64 * KIB) ||
	    !is_power_of_two_within(btrfs->node_bytes, sector_bytes, 64 * KIB) ||
	    !btrfs->used_bytes)
		return fs_damaged(fs, err, "superblock: impossible geometry");
	memcpy(btrfs->metadata_uuid,
	       super + (incompat & INCOMPAT_METADATA_UUID ? SB_AT_METADATA_UUID : SB_AT_UUID),
	       sizeof(btrfs->metadata_uuid));
	btrfs->chunk_root = (struct block_pointer){
		.logical = get_le64(super + SB_AT_CHUNK_ROOT),
		.generation = get_le64(super + SB_AT_CHUNK_ROOT_GENERATION),
		.level = super[SB_AT_CHUNK_ROOT_LEVEL],
	};
	if (fs_set_size(fs, sector_bytes, device_bytes / sector_bytes, err))
		return -1;
	return btrfs_check_supported(fs, get_le64(super + SB_AT_DEVICES), incompat, err);
}

static void check_state(struct fs *fs, const uint8_t *super)
{
	const uint64_t flags = get_le64(super + SB_AT_FLAGS) & ~HARMLESS_FLAGS;
	const uint64_t unknown = get_le64(super + SB_AT_COMPAT_RO) & ~KNOWN_COMPAT_RO;

	/* The log, and what was synced through it, lie in space that the extent tree calls free. */
	if (get_le64(super + SB_AT_LOG_ROOT))
		fs_set_doubt(fs, "its log tree (journal) needs recovery; mount and unmount it");
	if (flags & BTRFS_SUPER_FLAG_ERROR)
		fs_set_doubt(fs, "it is marked as having errors; run btrfs check");
	if (flags)
		fs_set_doubt(fs,
			     "it is a metadata dump, or is being converted (flags %#" PRIx64 ")",
			     flags);
	if (unknown)
		fs_set_doubt(fs, "it has an unknown feature (compat_ro %#" PRIx64 ")", unknown);
}

/* The superblock repeats the chunks that hold the chunk tree: a key and then an item, for each. */
static int add_system_chunks(struct btrfs *btrfs, const uint8_t *super, struct error *err)
{
	const size_t stripes_at = offsetof(struct btrfs_chunk, stripe);
	const size_t length_bytes =
		min_u64(get_le32(super + SB_AT_SYSTEM_CHUNKS_BYTES), MAX_SYSTEM_CHUNKS_BYTES);
	const uint8_t *array = super + SB_AT_SYSTEM_CHUNKS;

	for (size_t at = 0; at < length_bytes;) {
		struct item item = btrfs_item_of_key(array + at);

		item.data = array + at + sizeof(struct btrfs_disk_key);
		item.data_bytes = stripes_at + btrfs_get(16, item.data, btrfs_chunk, num_stripes) *
						       sizeof(struct btrfs_stripe);
		at += sizeof(struct btrfs_disk_key) + item.data_bytes;
		if (at > length_bytes)
			return fs_damaged(&btrfs->fs, err, "superblock: its chunks are cut short");
		if (btrfs_add_chunk(btrfs, &item, err))
			return -1;
	}
	return 0;
}

static int take_root_item(void *ctx, const struct item *item, struct error *err)
{
	const size_t level_at = offsetof(struct btrfs_root_item, level);
	struct btrfs *btrfs = ctx;

	if (item->objectid != BTRFS_EXTENT_TREE_OBJECTID || item->type != BTRFS_ROOT_ITEM_KEY)
		return 0;
	if (item->data_bytes <= level_at)
		return fs_damaged(&btrfs->fs, err, "the root of its extent tree is malformed");
	btrfs->extent_root = (struct block_pointer){
		.logical = btrfs_get(64, item->data, btrfs_root_item, bytenr),
		.generation = btrfs_get(64, item->data, btrfs_root_item, generation),
		.level = item->data[level_at],
	};
	return 0;
}

static int find_extent_root(struct btrfs *btrfs, const uint8_t *super, struct error *err)
{
	const struct block_pointer root = {
		.logical = get_le64(super + SB_AT_ROOT),
		.generation = get_le64(super + SB_AT_GENERATION),
		.level = super[SB_AT_ROOT_LEVEL],
	};

	if (btrfs_walk_from(btrfs, &root, take_root_item, btrfs, err))
		return -1;
	return btrfs->extent_root.logical ? 0 :
					    fs_damaged(&btrfs->fs, err, "it has no extent tree");
}

static int walk_tree_on_device(const struct btrfs *btrfs, uint64_t tree_id, item_fn *fn, void *ctx,
			       struct error *err)
{
	const bool chunks = tree_id == BTRFS_CHUNK_TREE_OBJECTID;

	return btrfs_walk_from(btrfs, chunks ? &btrfs->chunk_root : &btrfs->extent_root, fn, ctx,
			       err);
}

static int btrfs_open(struct fs *fs, struct error *err)
{
	struct btrfs *btrfs = btrfs_of(fs);
	uint8_t super[BTRFS_SUPER_BYTES];

	btrfs->walk_tree = walk_tree_on_device;
	if (fs_read(fs, super, sizeof(super), BTRFS_SUPER_OFFSET, err) ||
	    take_superblock(btrfs, super, err))
		return -1;
	check_state(fs, super);
	if (add_system_chunks(btrfs, super, err) || btrfs_load_chunks(btrfs, err))
		return -1;
	return find_extent_root(btrfs, super, err);
}

static void btrfs_close(struct fs *fs)
{
	free(btrfs_of(fs)->chunks);
}

/* Its log is a tree among the others. */
static int btrfs_find_metadata(struct fs *fs, struct fs_metadata *metadata, struct error *err)
{
	const struct btrfs *btrfs = btrfs_of(fs);

	for (size_t i = 0; i < btrfs->nr_chunks; i++) {
		const struct chunk *chunk = &btrfs->chunks[i];

		for (uint32_t copy = 0; chunk->holds_trees && copy < chunk->nr_copies; copy++)
			if (extent_set_add(&metadata->tables, chunk->offsets_bytes[copy],
					   chunk->length_bytes, err))
				return -1;
	}
	return extent_set_add(&metadata->tables, BTRFS_SUPER_OFFSET, BTRFS_SUPER_BYTES, err);
}

const struct fs_type btrfs_type = {
	.names = { "btrfs" },
	.struct_bytes = sizeof(struct btrfs),
	.statfs_magic = BTRFS_SUPER_MAGIC,
	.finds_file_data = true,
	.checksums_data = true,
	.open = btrfs_open,
	.close = btrfs_close,
	.walk_free = btrfs_walk_free,
	.survey = btrfs_survey,
	.find_metadata = btrfs_find_metadata,
	.zero_checksums = btrfs_zero_checksums,
	.walk_free_mounted = btrfs_walk_free_mounted,
};
