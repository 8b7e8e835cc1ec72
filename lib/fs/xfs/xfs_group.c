/* The headers of the allocation groups. */
#include <stdlib.h>

#include "lib/fs/xfs/xfs.h"

enum {
	AGF_AT_FREE_ROOT = 16,
	AGF_AT_BY_SIZE_ROOT = 20,
	AGF_AT_REVERSE_ROOT = 24,
	AGF_AT_FREE_LEVELS = 28,
	AGF_AT_BY_SIZE_LEVELS = 32,
	AGF_AT_REVERSE_LEVELS = 36,
	AGF_AT_FIRST_SPARE = 40,
	AGF_AT_SPARES = 48,
	AGF_AT_FREE_BLOCKS = 52,
	AGF_AT_COUNTS_ROOT = 88,
	AGF_AT_COUNTS_LEVELS = 92,
	AGI_AT_INODES = 16,
	AGI_AT_ROOT = 20,
	AGI_AT_LEVELS = 24,
	AGI_AT_FREE_ROOT = 328,
	AGI_AT_FREE_LEVELS = 332,
	AGFL_V5_HEADER_BYTES = 36,
};

struct header_format {
	const char *name;
	const char *magic;
	size_t sector, group_at, crc_at;
};

static const struct header_format agf_format = { "free-space header", "XAGF", 1, 8, 216 };
static const struct header_format agi_format = { "inode header", "XAGI", 2, 8, 312 };
static const struct header_format agfl_format = { "free list", "XAFL", 3, 4, 32 };

static int check_header(const struct xfs *xfs, const uint8_t *sectors, uint32_t group,
			const struct header_format *format, struct error *err)
{
	const uint8_t *header = sectors + format->sector * xfs->sector_bytes;

	if (memcmp(header, format->magic, strlen(format->magic)) != 0 ||
	    get_be32(header + format->group_at) != group)
		return fs_damaged(&xfs->fs, err, "group %u has no %s", group, format->name);
	if (!xfs_checksum_holds(xfs, header, xfs->sector_bytes, format->crc_at))
		return fs_damaged(&xfs->fs, err, "the %s of group %u has a wrong checksum",
				  format->name, group);
	return 0;
}

static int read_group(const struct xfs *xfs, uint32_t number, uint8_t *sectors,
		      struct xfs_group *group, struct error *err)
{
	const uint8_t *agf = sectors + agf_format.sector * xfs->sector_bytes;
	const uint8_t *agi = sectors + agi_format.sector * xfs->sector_bytes;
	const uint32_t list_at = xfs->has_checksums ? AGFL_V5_HEADER_BYTES : 0;
	uint64_t offset_bytes;

	if (xfs_locate(xfs, number, 0, 1, &offset_bytes, err) ||
	    fs_read(&xfs->fs, sectors, XFS_HEADER_SECTORS * xfs->sector_bytes, offset_bytes, err) ||
	    check_header(xfs, sectors, number, &agf_format, err) ||
	    check_header(xfs, sectors, number, &agi_format, err) ||
	    (list_at && check_header(xfs, sectors, number, &agfl_format, err)))
		return -1;
	*group = (struct xfs_group){
		.number = number,
		.offset_bytes = offset_bytes,
		.free_root = get_be32(agf + AGF_AT_FREE_ROOT),
		.free_levels = get_be32(agf + AGF_AT_FREE_LEVELS),
		.nr_free_blocks = get_be32(agf + AGF_AT_FREE_BLOCKS),
		.by_size_root = get_be32(agf + AGF_AT_BY_SIZE_ROOT),
		.by_size_levels = get_be32(agf + AGF_AT_BY_SIZE_LEVELS),
		.counts_root = get_be32(agf + AGF_AT_COUNTS_ROOT),
		.counts_levels = get_be32(agf + AGF_AT_COUNTS_LEVELS),
		.free_inode_root = get_be32(agi + AGI_AT_FREE_ROOT),
		.free_inode_levels = get_be32(agi + AGI_AT_FREE_LEVELS),
		.reverse_root = get_be32(agf + AGF_AT_REVERSE_ROOT),
		.reverse_levels = get_be32(agf + AGF_AT_REVERSE_LEVELS),
		.inode_root = get_be32(agi + AGI_AT_ROOT),
		.inode_levels = get_be32(agi + AGI_AT_LEVELS),
		.nr_inodes = get_be32(agi + AGI_AT_INODES),
		.spare_list = sectors + agfl_format.sector * xfs->sector_bytes + list_at,
		.spare_slots = (xfs->sector_bytes - list_at) / (uint32_t)sizeof(uint32_t),
		.first_spare = get_be32(agf + AGF_AT_FIRST_SPARE),
		.nr_spares = get_be32(agf + AGF_AT_SPARES),
	};
	if (group->first_spare >= group->spare_slots || group->nr_spares > group->spare_slots)
		return fs_damaged(&xfs->fs, err, "group %u has an impossible free list", number);
	return 0;
}

int xfs_walk_groups(const struct xfs *xfs, xfs_group_fn *fn, void *ctx, struct error *err)
{
	uint8_t *sectors = device_buffer(XFS_HEADER_SECTORS * xfs->sector_bytes);
	int ret = sectors ? 0 : error_no_memory(err);
	struct xfs_group group;

	for (uint32_t number = 0; number < xfs->nr_groups && !ret; number++)
		if (read_group(xfs, number, sectors, &group, err) || fn(xfs, &group, ctx, err))
			ret = -1;
	free(sectors);
	return ret;
}

int xfs_walk_spares(const struct xfs *xfs, const struct xfs_group *group, fs_free_fn *fn, void *ctx,
		    struct error *err)
{
	for (uint32_t i = 0; i < group->nr_spares; i++) {
		const uint32_t slot = (group->first_spare + i) % group->spare_slots;
		const uint32_t block = get_be32(group->spare_list + slot * sizeof(uint32_t));
		uint64_t offset_bytes;

		/* Before recovery, the header may count a slot that has not reached the disk. */
		if (block == UINT32_MAX && xfs->unsettled)
			continue;
		if (xfs_locate(xfs, group->number, block, 1, &offset_bytes, err) ||
		    fn(ctx, offset_bytes, xfs->fs.block_bytes, err))
			return -1;
	}
	return 0;
}
