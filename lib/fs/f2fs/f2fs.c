/* Opening F2FS: its superblock. */
#include "lib/fs/f2fs/f2fs.h"

#include <linux/magic.h>
#include <stdlib.h>

#include "lib/fs/f2fs/f2fs_super.h"

#define FEATURE_ZONED 0x2U
#define FEATURE_SUPERBLOCK_CHECKSUM 0x800U
#define FEATURE_READ_ONLY 0x4000U
#define KNOWN_FEATURES 0x7fffU

/* Plain CRC-32, seeded with the magic number. Only a few blocks have one, so it needs no table. */
uint32_t f2fs_checksum(const uint8_t *buf, size_t length_bytes, size_t crc_at)
{
	uint32_t crc = F2FS_SUPER_MAGIC;

	for (size_t i = 0; i < length_bytes; i++) {
		if (i >= crc_at && i < crc_at + sizeof(crc))
			continue;
		crc ^= buf[i];
		for (int bit = 0; bit < 8; bit++)
			crc = crc >> 1 ^ (crc & 1 ? 0xedb88320 : 0);
	}
	return crc;
}

static int check_features(struct fs *fs, const uint8_t *super, struct error *err)
{
	const uint32_t features = get_le32(super + SB_AT_FEATURES);

	if ((features & FEATURE_SUPERBLOCK_CHECKSUM) &&
	    f2fs_checksum(super, SB_BYTES, SB_AT_CRC) != get_le32(super + SB_AT_CRC))
		return fs_damaged(fs, err, "its superblock has a wrong checksum");
	if (super[SB_AT_SECOND_DEVICE])
		return fs_unsupported(fs, err, "it spans several devices");
	if (features & FEATURE_ZONED)
		return fs_unsupported(fs, err, "it is for a zoned device");
	/* F2FS does not say of a feature whether those who lack it may read on. */
	if (features & ~KNOWN_FEATURES)
		return fs_unsupported(fs, err, "it has an unknown feature (%#x)",
				      features & ~KNOWN_FEATURES);
	if (get_le32(super + SB_AT_LOG_BLOCK_BYTES) != log2_floor(F2FS_BLOCK_BYTES) ||
	    get_le32(super + SB_AT_LOG_SEGMENT_BLOCKS) != log2_floor(F2FS_SEGMENT_BLOCKS))
		return fs_unsupported(fs, err, "its blocks are not 4 KiB, or its segments 2 MiB");
	f2fs_of(fs)->is_read_only = features & FEATURE_READ_ONLY;
	return 0;
}

static int take_geometry(struct f2fs *f2fs, const uint8_t *super, struct error *err)
{
	const uint64_t nr_blocks = get_le64(super + SB_AT_BLOCKS);

	f2fs->checkpoint_block = get_le32(super + SB_AT_CHECKPOINT_BLOCK);
	f2fs->nr_payload_blocks = get_le32(super + SB_AT_PAYLOAD_BLOCKS);
	f2fs->sit_block = get_le32(super + SB_AT_SIT_BLOCK);
	f2fs->sit_copy_blocks = get_le32(super + SB_AT_SIT_SEGMENTS) / 2 * F2FS_SEGMENT_BLOCKS;
	f2fs->main_block = get_le32(super + SB_AT_MAIN_BLOCK);
	f2fs->nr_segments = get_le32(super + SB_AT_MAIN_SEGMENTS);
	if (f2fs->nr_payload_blocks >= F2FS_SEGMENT_BLOCKS ||
	    !range_fits(f2fs->checkpoint_block, 2 * F2FS_SEGMENT_BLOCKS, f2fs->sit_block) ||
	    !range_fits(f2fs->sit_block, 2 * f2fs->sit_copy_blocks, f2fs->main_block) ||
	    !range_fits(f2fs->main_block, f2fs->nr_segments * F2FS_SEGMENT_BLOCKS, nr_blocks) ||
	    f2fs->nr_segments > f2fs->sit_copy_blocks * F2FS_SIT_ENTRIES_PER_BLOCK)
		return fs_damaged(&f2fs->fs, err, "superblock: impossible geometry");
	return fs_set_size(&f2fs->fs, F2FS_BLOCK_BYTES, nr_blocks, err);
}

static int f2fs_open(struct fs *fs, struct error *err)
{
	uint8_t super[SB_BYTES];

	if (fs_read(fs, super, sizeof(super), SB_OFFSET, err) || check_features(fs, super, err) ||
	    take_geometry(f2fs_of(fs), super, err))
		return -1;
	return f2fs_load_checkpoint(f2fs_of(fs), err);
}

static void f2fs_close(struct fs *fs)
{
	free(f2fs_of(fs)->checkpoint);
}

/*
 * There are no unwritten extents to find: fallocate only reserves a count of blocks. But one free
 * block is read by every mount. If it kept what a later run had synced there, that would be
 * replayed into the restored file system.
 */
static int f2fs_survey(struct fs *fs, struct survey *survey, struct error *err)
{
	return survey_add(survey, USE_RESERVED, f2fs_of(fs)->recovery_block * F2FS_BLOCK_BYTES,
			  F2FS_BLOCK_BYTES, err);
}

/* The checkpoints are as near as it has to a journal. */
static int f2fs_find_metadata(struct fs *fs, struct fs_metadata *metadata, struct error *err)
{
	const struct f2fs *f2fs = f2fs_of(fs);

	if (extent_set_add(&metadata->tables, 0, f2fs->main_block * F2FS_BLOCK_BYTES, err))
		return -1;
	return extent_set_add(&metadata->journal, f2fs->checkpoint_block * F2FS_BLOCK_BYTES,
			      2 * F2FS_SEGMENT_BLOCKS * F2FS_BLOCK_BYTES, err);
}

const struct fs_type f2fs_type = {
	.names = { "f2fs" },
	.struct_bytes = sizeof(struct f2fs),
	.open = f2fs_open,
	.close = f2fs_close,
	.walk_free = f2fs_walk_free,
	.survey = f2fs_survey,
	.find_metadata = f2fs_find_metadata,
};
