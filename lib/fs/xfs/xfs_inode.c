#include "lib/fs/xfs/xfs_inode.h"

#include <sys/stat.h>

#include "lib/fs/xfs/xfs_btree.h"
#include "lib/fs/xfs/xfs_marking.h"

enum {
	INODE_AT_MODE = 2,
	INODE_AT_DATA_FORMAT = 5,
	INODE_AT_METADATA_KIND = 6,
	INODE_AT_WIDE_DATA_EXTENTS = 24,
	INODE_AT_DATA_EXTENTS = 76,
	INODE_AT_WIDE_ATTRIBUTE_EXTENTS = 76,
	INODE_AT_ATTRIBUTE_EXTENTS = 80,
	INODE_AT_FORK_SPLIT = 82,
	INODE_AT_ATTRIBUTE_FORMAT = 83,
	INODE_AT_FLAGS = 90,
	INODE_AT_CRC = 100,
	INODE_AT_FLAGS2 = 120,
	INODE_AT_INO = 152,
	INODE_V4_CORE_BYTES = 100,
	INODE_V5_CORE_BYTES = 176,
	ROOT_AT_COUNT = 2,
	ROOT_HEADER_BYTES = 4,
};

enum fork_format {
	FORK_DEVICE,
	FORK_LOCAL,
	FORK_EXTENTS,
	FORK_TREE,
	FORK_METADATA_TREE = 5, /* of other records than extents */
};

enum metadata_kind {
	METADATA_REVERSE_MAP = 7,
	METADATA_REFERENCE_COUNTS,
};

#define FLAG_REALTIME 0x1
#define FLAG2_WIDE_COUNTS 0x10 /* nrext64 */
#define FLAG2_METADATA 0x20    /* it is in the metadata directory */

static const struct xfs_btree_format extent_tree_format = {
	.name = "the extent tree of inode",
	.magic_v4 = "BMAP",
	.magic_v5 = "BMA3",
	.key_bytes = 8,
	.record_bytes = 16,
	.in_inode = true,
};

/* Its records overlap, so each pointer has two keys of 20 bytes: the lowest and the highest. */
static const struct xfs_btree_format reverse_map_format = {
	.name = "the realtime reverse map in inode",
	.magic_v5 = "MAPR",
	.key_bytes = 40,
	.record_bytes = 24,
	.in_inode = true,
};

static const struct xfs_btree_format reference_counts_format = {
	.name = "the realtime reference counts in inode",
	.magic_v5 = "RCNT",
	.key_bytes = 4,
	.record_bytes = 12,
	.root_slack_bytes = 4, /* its capacity is reckoned as if it too had two keys */
	.in_inode = true,
};

/* An inode has a fork for its contents, and may have one for its extended attributes. */
struct fork {
	const struct xfs *xfs;
	struct survey *survey;
	uint64_t ino;
	uint8_t *bytes;
	size_t length_bytes;
	enum fork_format format;
	uint64_t nr_extents, nr_extents_seen;
	const struct xfs_btree_format *metadata_tree; /* the kind that it may hold, or NULL */
	bool is_users_data;
	bool changed;	  /* in the inode itself */
	bool is_realtime; /* its extents are on another device; its tree is not */
};

#define EXTENT_UNWRITTEN 0x80U /* in its first byte */

/* 128 bits: 1 for unwritten, 54 of file offset, 52 of block number and 21 of length. */
static int locate_extent(const struct xfs *xfs, const uint8_t *record, struct extent *range,
			 struct error *err)
{
	const uint64_t high = get_be64(record), low = get_be64(record + sizeof(high));
	const uint64_t block = (high & 0x1ff) << 43 | low >> 21, count = low & 0x1fffff;

	if (xfs_locate_absolute(xfs, block, count, &range->start_bytes, err))
		return -1;
	range->end_bytes = range->start_bytes + count * xfs->fs.block_bytes;
	return 0;
}

static int take_extent(void *ctx, const uint8_t *record, struct error *err)
{
	struct fork *fork = ctx;
	const enum range_use use = *record & EXTENT_UNWRITTEN ? USE_UNWRITTEN : USE_FILE_DATA;
	struct extent range;

	fork->nr_extents_seen++;
	if (fork->is_realtime)
		return 0;
	if (locate_extent(fork->xfs, record, &range, err))
		return -1;
	return survey_add(fork->survey, fork->is_users_data ? use : USE_OTHER, range.start_bytes,
			  extent_bytes(&range), err);
}

static bool is_being_marked(const struct fork *fork)
{
	return fork->xfs->fs.marking && fork->is_users_data && !fork->is_realtime;
}

/* An impossible extent is left to take_extent() to report. */
static bool mark_extent(void *ctx, uint8_t *record)
{
	const struct fork *fork = ctx;
	struct error ignored;
	struct extent range;

	if (!(*record & EXTENT_UNWRITTEN) || locate_extent(fork->xfs, record, &range, &ignored) ||
	    !marking_takes(fork->xfs->fs.marking, range.start_bytes, extent_bytes(&range)))
		return false;
	*record &= (uint8_t)~EXTENT_UNWRITTEN;
	return true;
}

static int walk_extent_list(struct fork *fork, struct error *err)
{
	const size_t record_bytes = extent_tree_format.record_bytes;
	const uint64_t count = min_u64(fork->nr_extents, fork->length_bytes / record_bytes);

	for (size_t i = 0; i < count; i++) {
		uint8_t *record = fork->bytes + i * record_bytes;

		fork->changed |= is_being_marked(fork) && mark_extent(fork, record);
		if (take_extent(fork, record, err))
			return -1;
	}
	return 0;
}

/* The root is in the fork itself, with a header of just its level and its count. */
static int walk_tree(struct fork *fork, const struct xfs_btree_format *format, xfs_record_fn *fn,
		     struct error *err)
{
	const size_t key_bytes = format->key_bytes;
	const size_t entry_bytes = key_bytes + sizeof(uint64_t) + format->root_slack_bytes;
	const size_t capacity = (fork->length_bytes - ROOT_HEADER_BYTES) / entry_bytes;
	const uint8_t *pointers = fork->bytes + ROOT_HEADER_BYTES + capacity * key_bytes;
	const uint64_t count = min_u64(get_be16(fork->bytes + ROOT_AT_COUNT), capacity);
	struct xfs_btree tree = {
		.xfs = fork->xfs,
		.format = format,
		.owner = fork->ino,
		.fn = fn,
		.edit = is_being_marked(fork) ? mark_extent : NULL,
		.ctx = fork,
		.survey = fork->survey,
	};

	for (size_t i = 0; i < count; i++)
		if (xfs_btree_walk(&tree, get_be64(pointers + i * sizeof(uint64_t)),
				   get_be16(fork->bytes), err))
			return -1;
	return 0;
}

/* Its records are about the realtime device, but its blocks are here, unless the root is a leaf. */
static int walk_metadata_tree(struct fork *fork, struct error *err)
{
	if (!fork->metadata_tree)
		return fs_damaged(&fork->xfs->fs, err,
				  "inode %" PRIu64 " has a tree of no known kind", fork->ino);
	return get_be16(fork->bytes) ? walk_tree(fork, fork->metadata_tree, NULL, err) : 0;
}

static int walk_fork(struct fork *fork, struct error *err)
{
	if (fork->format == FORK_METADATA_TREE)
		return walk_metadata_tree(fork, err);
	if ((fork->format == FORK_EXTENTS && walk_extent_list(fork, err)) ||
	    (fork->format == FORK_TREE && walk_tree(fork, &extent_tree_format, take_extent, err)))
		return -1;
	if (fork->format > FORK_TREE || fork->nr_extents_seen != fork->nr_extents)
		return fs_damaged(&fork->xfs->fs, err,
				  "inode %" PRIu64 " does not have the extents that it counts",
				  fork->ino);
	return 0;
}

static bool is_in_metadir(const struct xfs *xfs, const uint8_t *inode)
{
	return xfs->has_metadir && (get_be64(inode + INODE_AT_FLAGS2) & FLAG2_METADATA);
}

static const struct xfs_btree_format *metadata_tree_of(const struct xfs *xfs, const uint8_t *inode)
{
	if (!is_in_metadir(xfs, inode))
		return NULL;
	switch (get_be16(inode + INODE_AT_METADATA_KIND)) {
	case METADATA_REVERSE_MAP:
		return &reverse_map_format;
	case METADATA_REFERENCE_COUNTS:
		return &reference_counts_format;
	default:
		return NULL;
	}
}

static bool is_users_file(const struct xfs *xfs, uint64_t ino, const uint8_t *inode)
{
	for (size_t i = 0; i < XFS_NR_SYSTEM_INODES; i++)
		if (ino == xfs->system_inodes[i])
			return false;
	return S_ISREG(get_be16(inode + INODE_AT_MODE)) && !is_in_metadir(xfs, inode);
}

int xfs_survey_inode(const struct xfs *xfs, uint64_t ino, uint8_t *inode, uint64_t offset_bytes,
		     struct survey *survey, struct error *err)
{
	const size_t core_bytes = xfs->has_checksums ? INODE_V5_CORE_BYTES : INODE_V4_CORE_BYTES;
	const size_t forks_bytes = xfs->inode_bytes - core_bytes;
	const size_t split = inode[INODE_AT_FORK_SPLIT] * sizeof(uint64_t);
	const bool wide =
		xfs->has_checksums && (get_be64(inode + INODE_AT_FLAGS2) & FLAG2_WIDE_COUNTS);
	struct fork data = { .xfs = xfs, .survey = survey, .ino = ino }, attributes = data;

	if (!xfs_checksum_holds(xfs, inode, xfs->inode_bytes, INODE_AT_CRC))
		return fs_damaged(&xfs->fs, err, "inode %" PRIu64 " has a wrong checksum", ino);
	if (memcmp(inode, "IN", 2) != 0 || split + ROOT_HEADER_BYTES > forks_bytes ||
	    (xfs->has_checksums && get_be64(inode + INODE_AT_INO) != ino))
		return fs_damaged(&xfs->fs, err, "inode %" PRIu64 " is not one", ino);

	data.bytes = inode + core_bytes;
	data.length_bytes = split ? split : forks_bytes;
	data.format = inode[INODE_AT_DATA_FORMAT];
	data.nr_extents = wide ? get_be64(inode + INODE_AT_WIDE_DATA_EXTENTS) :
				 get_be32(inode + INODE_AT_DATA_EXTENTS);
	data.metadata_tree = metadata_tree_of(xfs, inode);
	data.is_users_data = is_users_file(xfs, ino, inode);
	data.is_realtime = get_be16(inode + INODE_AT_FLAGS) & FLAG_REALTIME;

	attributes.bytes = data.bytes + split;
	attributes.length_bytes = forks_bytes - split;
	attributes.format = inode[INODE_AT_ATTRIBUTE_FORMAT];
	attributes.nr_extents = wide ? get_be32(inode + INODE_AT_WIDE_ATTRIBUTE_EXTENTS) :
				       get_be16(inode + INODE_AT_ATTRIBUTE_EXTENTS);
	if (walk_fork(&data, err) || (split && walk_fork(&attributes, err)))
		return -1;
	return data.changed ?
		       xfs_rewrite(xfs, inode, xfs->inode_bytes, INODE_AT_CRC, offset_bytes, err) :
		       0;
}
