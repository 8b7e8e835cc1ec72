/*
 * The checkpoint. There are two packs, a segment each, written in turn: a head block, payload
 * blocks that continue its bitmaps, orphans, the open segments' summaries, and the head again.
 */
#include "lib/fs/f2fs/f2fs.h"

enum {
	CP_AT_VALID_BLOCKS = 16,
	CP_AT_FREE_SEGMENTS = 32,
	CP_AT_WARM_NODE_SEGMENT = 40,
	CP_AT_WARM_NODE_NEXT = 70,
	CP_AT_FLAGS = 132,
	CP_AT_PACK_BLOCKS = 136,
	CP_AT_FIRST_SUMMARY = 140,
	CP_AT_NODE_BLOCKS = 144,
	CP_AT_SIT_VERSIONS_BYTES = 156,
	CP_AT_NAT_VERSIONS_BYTES = 160,
	CP_AT_CRC_OFFSET = 164,
	CP_AT_BITMAPS = 192,
	COMPACT_SUMMARY_AT_SIT_UPDATES = 507,
	SUMMARY_AT_UPDATES = 3584,
	COLD_DATA_SUMMARY = 2,
	NODE_AT_CHECKPOINT_VERSION = 4084,
};

#define CP_UNMOUNTED 0x1
#define CP_ORPHANS 0x2
#define CP_COMPACT_SUMMARY 0x4
#define CP_ERROR 0x8
#define CP_NEEDS_FSCK 0x10
#define CP_CRC_IN_NODES 0x40
#define CP_IGNORE_CRC_IN_NODES 0x200
#define CP_LARGE_NAT_BITMAP 0x400
#define CP_DISABLED 0x1000
#define CP_RESIZING 0x4000

static int read_blocks(const struct f2fs *f2fs, void *buf, uint64_t block, uint64_t count,
		       struct error *err)
{
	return fs_read(&f2fs->fs, buf, count * F2FS_BLOCK_BYTES, block * F2FS_BLOCK_BYTES, err);
}

static bool head_is_whole(const uint8_t *head)
{
	const uint32_t crc_at = get_le32(head + CP_AT_CRC_OFFSET);
	const uint32_t nr_blocks = get_le32(head + CP_AT_PACK_BLOCKS);

	return crc_at >= CP_AT_BITMAPS && range_fits(crc_at, sizeof(uint32_t), F2FS_BLOCK_BYTES) &&
	       f2fs_checksum(head, F2FS_BLOCK_BYTES, crc_at) == get_le32(head + crc_at) &&
	       nr_blocks > 2 && nr_blocks <= F2FS_SEGMENT_BLOCKS;
}

struct pack {
	uint64_t block, version;
	bool is_whole;
};

static int examine_pack(const struct f2fs *f2fs, struct pack *pack, struct error *err)
{
	uint8_t head[F2FS_BLOCK_BYTES];

	if (read_blocks(f2fs, head, pack->block, 1, err))
		return -1;
	if (!head_is_whole(head))
		return 0;
	pack->version = get_le64(head);
	if (read_blocks(f2fs, head, pack->block + get_le32(head + CP_AT_PACK_BLOCKS) - 1, 1, err))
		return -1;
	pack->is_whole = head_is_whole(head) && get_le64(head) == pack->version;
	return 0;
}

static int choose_pack(const struct f2fs *f2fs, uint64_t *block, struct error *err)
{
	struct pack first = { .block = f2fs->checkpoint_block };
	struct pack second = { .block = first.block + F2FS_SEGMENT_BLOCKS };
	bool second_is_newer;

	if (examine_pack(f2fs, &first, err) || examine_pack(f2fs, &second, err))
		return -1;
	if (!first.is_whole && !second.is_whole)
		return fs_damaged(&f2fs->fs, err, "neither checkpoint is whole, by its checksums");
	second_is_newer = (int64_t)(second.version - first.version) > 0;
	*block = !first.is_whole || (second.is_whole && second_is_newer) ? second.block :
									   first.block;
	return 0;
}

static int find_sit_versions(struct f2fs *f2fs, uint32_t flags, struct error *err)
{
	const uint8_t *head = f2fs->checkpoint;
	const uint64_t length_bytes = get_le32(head + CP_AT_SIT_VERSIONS_BYTES);
	uint64_t at = f2fs->nr_payload_blocks ? F2FS_BLOCK_BYTES : CP_AT_BITMAPS;

	/* With this flag the checksum comes first, and then the NAT's bitmap. */
	if (flags & CP_LARGE_NAT_BITMAP)
		at = CP_AT_BITMAPS + sizeof(uint32_t) + get_le32(head + CP_AT_NAT_VERSIONS_BYTES);
	if (length_bytes != f2fs->sit_copy_blocks / 8 ||
	    !range_fits(at, length_bytes, (1 + f2fs->nr_payload_blocks) * F2FS_BLOCK_BYTES) ||
	    ((flags & CP_LARGE_NAT_BITMAP) && get_le32(head + CP_AT_CRC_OFFSET) != CP_AT_BITMAPS))
		return fs_damaged(&f2fs->fs, err, "checkpoint: impossible bitmaps");
	f2fs->sit_versions = head + at;
	return 0;
}

static int read_sit_updates(struct f2fs *f2fs, uint64_t pack_block, uint32_t flags,
			    struct error *err)
{
	const bool compact = flags & CP_COMPACT_SUMMARY;
	const uint64_t index = (uint64_t)get_le32(f2fs->checkpoint + CP_AT_FIRST_SUMMARY) +
			       (compact ? 0 : COLD_DATA_SUMMARY);
	const size_t at = compact ? COMPACT_SUMMARY_AT_SIT_UPDATES : SUMMARY_AT_UPDATES;
	uint8_t summary[F2FS_BLOCK_BYTES];

	if (index >= get_le32(f2fs->checkpoint + CP_AT_PACK_BLOCKS))
		return fs_damaged(&f2fs->fs, err, "checkpoint: its summaries are outside it");
	if (read_blocks(f2fs, summary, pack_block + index, 1, err))
		return -1;
	f2fs->nr_sit_updates = get_le16(summary + at);
	if (f2fs->nr_sit_updates > F2FS_MAX_SIT_UPDATES)
		return fs_damaged(&f2fs->fs, err, "checkpoint: too many segment entries");
	memcpy(f2fs->sit_updates, summary + at + sizeof(uint16_t), sizeof(f2fs->sit_updates));
	return 0;
}

/*
 * A mount writes no checkpoint, so one that says "unmounted" may yet have synced files after it.
 * Their nodes start at the next block of the warm node log, and carry this checkpoint's version.
 */
static int check_roll_forward(struct f2fs *f2fs, uint32_t flags, struct error *err)
{
	const uint8_t *head = f2fs->checkpoint;
	const uint64_t segment = get_le32(head + CP_AT_WARM_NODE_SEGMENT);
	const uint64_t next = get_le16(head + CP_AT_WARM_NODE_NEXT);
	const uint64_t compared = flags & CP_IGNORE_CRC_IN_NODES ? UINT32_MAX : UINT64_MAX;
	uint64_t version = get_le64(head);
	uint8_t node[F2FS_BLOCK_BYTES];

	if (segment >= f2fs->nr_segments || next >= F2FS_SEGMENT_BLOCKS)
		return fs_damaged(&f2fs->fs, err, "checkpoint: its node log is outside it");
	f2fs->recovery_block = f2fs->main_block + segment * F2FS_SEGMENT_BLOCKS + next;
	if (read_blocks(f2fs, node, f2fs->recovery_block, 1, err))
		return -1;
	if (flags & CP_CRC_IN_NODES)
		version |= (uint64_t)get_le32(head + get_le32(head + CP_AT_CRC_OFFSET)) << 32;
	if (!((get_le64(node + NODE_AT_CHECKPOINT_VERSION) ^ version) & compared))
		fs_set_doubt(&f2fs->fs, "its node log needs recovery; mount and unmount it");
	return 0;
}

static void check_state(struct fs *fs, uint32_t flags)
{
	if (flags & (CP_ERROR | CP_NEEDS_FSCK | CP_RESIZING))
		fs_set_doubt(fs, "it is marked as having errors; run fsck.f2fs");
	if (!(flags & CP_UNMOUNTED) || (flags & CP_DISABLED))
		fs_set_doubt(fs, "it was not cleanly unmounted; mount and unmount it");
	if (flags & CP_ORPHANS)
		fs_set_doubt(fs, "it has orphan inodes to free; mount and unmount it");
}

int f2fs_load_checkpoint(struct f2fs *f2fs, struct error *err)
{
	const uint64_t nr_blocks = 1 + f2fs->nr_payload_blocks;
	uint64_t block;
	uint32_t flags;

	f2fs->checkpoint = device_buffer(nr_blocks * F2FS_BLOCK_BYTES);
	if (!f2fs->checkpoint)
		return error_no_memory(err);
	if (choose_pack(f2fs, &block, err) ||
	    read_blocks(f2fs, f2fs->checkpoint, block, nr_blocks, err))
		return -1;
	if (!head_is_whole(f2fs->checkpoint))
		return fs_damaged(&f2fs->fs, err, "its checkpoint changed while it was being read");
	flags = get_le32(f2fs->checkpoint + CP_AT_FLAGS);
	f2fs->nr_valid_blocks = get_le64(f2fs->checkpoint + CP_AT_VALID_BLOCKS);
	f2fs->nr_node_blocks = get_le32(f2fs->checkpoint + CP_AT_NODE_BLOCKS);
	f2fs->nr_free_segments = get_le32(f2fs->checkpoint + CP_AT_FREE_SEGMENTS);
	check_state(&f2fs->fs, flags);
	if (find_sit_versions(f2fs, flags, err) || read_sit_updates(f2fs, block, flags, err))
		return -1;
	/* A read-only image has no warm node log. */
	return f2fs->is_read_only ? 0 : check_roll_forward(f2fs, flags, err);
}
