/* Opening XFS: its superblock, and whether its maps can be trusted. */
#include "lib/fs/xfs/xfs.h"

#include <linux/magic.h>

#include "lib/fs/crc32c.h"
#include "lib/fs/xfs/xfs_super.h"

#define VERSION_MASK 0xf
#define MIN_SECTOR_BYTES 512
#define MAX_SECTOR_BYTES 32768
#define MIN_GROUP_BLOCKS 64
/* mkfs puts a group's headers, the roots of its trees and its first inodes within these. */
#define GROUP_HEAD_BLOCKS UINT64_C(32)
/* Far more than mkfs makes; a damaged superblock may claim billions. */
#define MAX_LISTED_GROUPS 65536

/* finobt, rmapbt, reflink, inobtcount */
#define KNOWN_RO_COMPAT 0xfU
#define RO_COMPAT_REVERSE_MAP 0x2U
/* ftype, sparse inodes, metadata UUID, bigtime, needsrepair, nrext64, exchange, parent, metadir */
#define KNOWN_INCOMPAT 0x1ffU
#define INCOMPAT_NEEDS_REPAIR 0x10U
#define INCOMPAT_METADIR 0x100U
#define INCOMPAT_ZONED 0x200U

uint32_t xfs_checksum(const uint8_t *buf, size_t length_bytes, size_t crc_at)
{
	const uint8_t zeros[sizeof(uint32_t)] = { 0 };
	const size_t rest_at = crc_at + sizeof(zeros);
	const uint32_t crc = crc32c(crc32c(0, buf, crc_at), zeros, sizeof(zeros));

	return crc32c(crc, buf + rest_at, length_bytes - rest_at);
}

bool xfs_checksum_holds(const struct xfs *xfs, const uint8_t *buf, size_t length_bytes,
			size_t crc_at)
{
	return !xfs->has_checksums ||
	       xfs_checksum(buf, length_bytes, crc_at) == get_le32(buf + crc_at);
}

int xfs_locate(const struct xfs *xfs, uint64_t group, uint64_t block, uint64_t count,
	       uint64_t *offset_bytes, struct error *err)
{
	const struct fs *fs = &xfs->fs;
	const uint64_t linear = group * xfs->group_blocks + block;

	if (group >= xfs->nr_groups || !count || !range_fits(block, count, xfs->group_blocks) ||
	    !range_fits(linear, count, fs->size_bytes / fs->block_bytes))
		return fs_damaged(fs, err,
				  "group %" PRIu64 " has no extent of length %" PRIu64
				  " at block %" PRIu64,
				  group, count, block);
	*offset_bytes = linear * fs->block_bytes;
	return 0;
}

int xfs_locate_absolute(const struct xfs *xfs, uint64_t number, uint64_t count,
			uint64_t *offset_bytes, struct error *err)
{
	return xfs_locate(xfs, number >> xfs->group_bits, number % (UINT64_C(1) << xfs->group_bits),
			  count, offset_bytes, err);
}

static int read_superblock(struct xfs *xfs, uint8_t super[MAX_SECTOR_BYTES], struct error *err)
{
	struct fs *fs = &xfs->fs;
	uint32_t version;

	if (fs_read(fs, super, MIN_SECTOR_BYTES, 0, err))
		return -1;
	version = get_be16(super + SB_AT_VERSION) & VERSION_MASK;
	if (version != 4 && version != 5)
		return fs_unsupported(fs, err, "its format is version %u, not 4 or 5", version);
	xfs->has_checksums = version == 5;
	xfs->sector_bytes = get_be16(super + SB_AT_SECTOR_BYTES);
	if (!is_power_of_two_within(xfs->sector_bytes, MIN_SECTOR_BYTES, MAX_SECTOR_BYTES))
		return fs_damaged(fs, err, "superblock: impossible sector size");
	if (fs_read(fs, super, xfs->sector_bytes, 0, err))
		return -1;
	if (!xfs_checksum_holds(xfs, super, xfs->sector_bytes, SB_AT_CRC))
		return fs_damaged(fs, err, "its superblock has a wrong checksum");
	return super[SB_AT_IN_PROGRESS] ? fs_damaged(fs, err, "mkfs did not finish it") : 0;
}

static int check_features(struct xfs *xfs, const uint8_t *super, struct error *err)
{
	const uint32_t incompat = get_be32(super + SB_AT_INCOMPAT);
	const uint32_t ro_compat = get_be32(super + SB_AT_RO_COMPAT);

	if (!xfs->has_checksums)
		return 0;
	/* The groups would give figures that look right, but hold only the metadata. */
	if (incompat & INCOMPAT_ZONED)
		return fs_unsupported(&xfs->fs, err, "it is zoned");
	xfs->has_metadir = incompat & INCOMPAT_METADIR;
	xfs->has_reverse_map = ro_compat & RO_COMPAT_REVERSE_MAP;
	if (incompat & ~KNOWN_INCOMPAT)
		return fs_unsupported(&xfs->fs, err, "it has an unknown feature (incompat %#x)",
				      incompat & ~KNOWN_INCOMPAT);
	if (incompat & INCOMPAT_NEEDS_REPAIR)
		fs_set_doubt(&xfs->fs, "it is marked as needing repair; run xfs_repair");
	if (ro_compat & ~KNOWN_RO_COMPAT)
		fs_set_doubt(&xfs->fs, "it has an unknown feature (ro_compat %#x)",
			     ro_compat & ~KNOWN_RO_COMPAT);
	return 0;
}

static int take_geometry(struct xfs *xfs, const uint8_t *super, struct error *err)
{
	const uint32_t block_bytes = get_be32(super + SB_AT_BLOCK_BYTES);
	const uint64_t nr_blocks = get_be64(super + SB_AT_BLOCKS);

	xfs->inode_bytes = get_be16(super + SB_AT_INODE_BYTES);
	xfs->nr_groups = get_be32(super + SB_AT_GROUPS);
	xfs->group_blocks = get_be32(super + SB_AT_GROUP_BLOCKS);
	xfs->group_bits = super[SB_AT_GROUP_BITS];
	if (!is_power_of_two_within(block_bytes, xfs->sector_bytes, 64 * KIB) ||
	    !is_power_of_two_within(xfs->inode_bytes, 256, min_u64(block_bytes, 2 * KIB)) ||
	    xfs->group_blocks < MIN_GROUP_BLOCKS ||
	    xfs->group_bits != log2_floor(xfs->group_blocks - 1) + 1 || !xfs->nr_groups ||
	    xfs->nr_groups != div_round_up(nr_blocks, xfs->group_blocks))
		return fs_damaged(&xfs->fs, err, "superblock: impossible geometry");
	xfs->fs.realtime_bytes = get_be64(super + SB_AT_RT_BLOCKS) * block_bytes;
	return fs_set_size(&xfs->fs, block_bytes, nr_blocks, err);
}

static int check_log(struct xfs *xfs, const uint8_t *super, struct error *err)
{
	const uint64_t start = get_be64(super + SB_AT_LOG_START);
	const uint64_t nr_blocks = get_be32(super + SB_AT_LOG_BLOCKS);
	bool clean = false;

	if (start) {
		xfs->log_bytes = nr_blocks * xfs->fs.block_bytes;
		if (xfs_locate_absolute(xfs, start, nr_blocks, &xfs->log_offset_bytes, err) ||
		    xfs_log_is_clean(xfs, &clean, err))
			return -1;
	}
	xfs->unsettled = !clean;
	if (!clean)
		fs_set_doubt(&xfs->fs, "%s",
			     start ? "its log (journal) needs recovery; mount and unmount it" :
				     "its log is on another device, and may need recovery");
	return 0;
}

static int xfs_open(struct fs *fs, struct error *err)
{
	static const size_t system_inodes_at[XFS_NR_SYSTEM_INODES] = {
		SB_AT_RT_BITMAP_INO,   SB_AT_RT_SUMMARY_INO,	SB_AT_USER_QUOTA_INO,
		SB_AT_GROUP_QUOTA_INO, SB_AT_PROJECT_QUOTA_INO,
	};
	struct xfs *xfs = xfs_of(fs);
	uint8_t super[MAX_SECTOR_BYTES];

	if (read_superblock(xfs, super, err) || check_features(xfs, super, err) ||
	    take_geometry(xfs, super, err))
		return -1;
	for (size_t i = 0; i < XFS_NR_SYSTEM_INODES; i++)
		xfs->system_inodes[i] = get_be64(super + system_inodes_at[i]);
	return check_log(xfs, super, err);
}

static int xfs_find_metadata(struct fs *fs, struct fs_metadata *metadata, struct error *err)
{
	const struct xfs *xfs = xfs_of(fs);
	const uint64_t group_bytes = (uint64_t)xfs->group_blocks * fs->block_bytes;
	const uint64_t head_bytes = min_u64(GROUP_HEAD_BLOCKS * fs->block_bytes, group_bytes);

	for (uint32_t i = 0; i < min_u64(xfs->nr_groups, MAX_LISTED_GROUPS); i++)
		if (extent_set_add(&metadata->tables, i * group_bytes, head_bytes, err))
			return -1;
	return extent_set_add(&metadata->journal, xfs->log_offset_bytes, xfs->log_bytes, err);
}

const struct fs_type xfs_type = {
	.names = { "xfs" },
	.struct_bytes = sizeof(struct xfs),
	.statfs_magic = XFS_SUPER_MAGIC,
	.finds_file_data = true,
	.marks_written = true,
	.open = xfs_open,
	.walk_free = xfs_walk_free,
	.survey = xfs_survey,
	.find_metadata = xfs_find_metadata,
	.walk_free_mounted = xfs_walk_free_mounted,
	.correct_mounted = xfs_correct_mounted,
	.find_old_records = xfs_find_old_records,
	.records_are_old = xfs_records_are_old,
};
