#include "lib/fs/xfs/xfs_marking.h"

#include "lib/fs/xfs/xfs_trees.h"

enum {
	RECORD_AT_COUNT = 4,
	RECORD_AT_FLAGS = 16,
};

/* It is no part of a record's key, so the order stays. */
#define FLAG_UNWRITTEN 0x20U

struct map_walk {
	const struct xfs *xfs;
	uint64_t group_offset_bytes;
	struct marking marking; /* with a count of its own */
};

int xfs_rewrite(const struct xfs *xfs, uint8_t *buf, size_t length_bytes, size_t crc_at,
		uint64_t offset_bytes, struct error *err)
{
	if (xfs->has_checksums)
		put_le32(buf + crc_at, xfs_checksum(buf, length_bytes, crc_at));
	return device_write(xfs->fs.marking->dev, buf, length_bytes, offset_bytes, err);
}

static bool mark_record(void *ctx, uint8_t *record)
{
	struct map_walk *walk = ctx;
	const uint64_t block_bytes = walk->xfs->fs.block_bytes;

	if (!(record[RECORD_AT_FLAGS] & FLAG_UNWRITTEN) ||
	    !marking_takes(&walk->marking,
			   walk->group_offset_bytes + get_be32(record) * block_bytes,
			   get_be32(record + RECORD_AT_COUNT) * block_bytes))
		return false;
	record[RECORD_AT_FLAGS] &= (uint8_t)~FLAG_UNWRITTEN;
	return true;
}

static int mark_group(const struct xfs *xfs, const struct xfs_group *group, void *ctx,
		      struct error *err)
{
	struct map_walk *walk = ctx;
	struct xfs_btree tree = {
		.xfs = xfs,
		.format = &xfs_reverse_map_format,
		.owner = group->number,
		.edit = mark_record,
		.ctx = walk,
	};

	walk->group_offset_bytes = group->offset_bytes;
	return xfs_btree_walk(&tree, group->reverse_root, group->reverse_levels, err);
}

int xfs_mark_reverse_map(const struct xfs *xfs, struct error *err)
{
	struct map_walk walk = { .xfs = xfs, .marking.ranges = xfs->fs.marking->ranges };

	if (!xfs->has_reverse_map)
		return 0;
	if (xfs_walk_groups(xfs, mark_group, &walk, err))
		return -1;
	if (walk.marking.done_bytes != xfs->fs.marking->done_bytes)
		return fs_damaged(&xfs->fs, err, "its reverse map does not match its files");
	return 0;
}
