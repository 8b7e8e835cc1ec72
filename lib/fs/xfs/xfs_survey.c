/* Finds every inode, through each group's tree of inode chunks. */
#include <stdlib.h>

#include "lib/fs/xfs/xfs_inode.h"
#include "lib/fs/xfs/xfs_marking.h"
#include "lib/fs/xfs/xfs_trees.h"

#define CHUNK_INODES 64
#define INODES_PER_HOLE_BIT 4
enum {
	CHUNK_AT_HOLES = 4,
	CHUNK_AT_FREE = 8
};

static const struct xfs_btree_format inode_tree_format = {
	.name = "the inode tree of group",
	.magic_v4 = "IABT",
	.magic_v5 = "IAB3",
	.key_bytes = 4,
	.record_bytes = 16,
};

struct chunk_walk {
	const struct xfs *xfs;
	struct survey *survey;
	uint8_t *inodes; /* room for a chunk */
	/* Within the current group. */
	const struct xfs_group *group;
	uint64_t next_inode, nr_inodes;
};

/* With sparse inodes a chunk may have holes, whose blocks are free or belong to something else. */
static int add_chunk_blocks(struct chunk_walk *walk, uint64_t offset_bytes, uint32_t holes,
			    struct error *err)
{
	const uint64_t piece_bytes = INODES_PER_HOLE_BIT * walk->xfs->inode_bytes;

	for (uint32_t piece = 0; piece < CHUNK_INODES / INODES_PER_HOLE_BIT; piece++) {
		if (holes >> piece & 1)
			continue;
		walk->nr_inodes += INODES_PER_HOLE_BIT;
		if (survey_add(walk->survey, USE_OTHER, offset_bytes + piece * piece_bytes,
			       piece_bytes, err))
			return -1;
	}
	return 0;
}

static int take_chunk(void *ctx, const uint8_t *record, struct error *err)
{
	struct chunk_walk *walk = ctx;
	const struct xfs *xfs = walk->xfs;
	const size_t inode_bytes = xfs->inode_bytes;
	const uint32_t inode_bits = xfs->group_bits + log2_floor(xfs->fs.block_bytes / inode_bytes);
	const uint64_t first = get_be32(record), used = ~get_be64(record + CHUNK_AT_FREE);
	const uint64_t first_ino = (uint64_t)walk->group->number << inode_bits | first;
	const uint64_t offset_bytes = walk->group->offset_bytes + first * inode_bytes;
	const size_t count = used ? log2_floor(used) + 1 : 0;

	if (first < walk->next_inode)
		return fs_damaged(&xfs->fs, err, "group %u has inode chunks that overlap",
				  walk->group->number);
	walk->next_inode = first + CHUNK_INODES;
	if (add_chunk_blocks(walk, offset_bytes, get_be16(record + CHUNK_AT_HOLES), err) ||
	    fs_read(&xfs->fs, walk->inodes, count * inode_bytes, offset_bytes, err))
		return -1;
	for (size_t i = 0; i < count; i++)
		if ((used >> i & 1) &&
		    xfs_survey_inode(xfs, first_ino + i, walk->inodes + i * inode_bytes,
				     offset_bytes + i * inode_bytes, walk->survey, err))
			return -1;
	return 0;
}

static int reserve(void *survey, uint64_t offset_bytes, uint64_t length_bytes, struct error *err)
{
	return survey_add(survey, USE_RESERVED, offset_bytes, length_bytes, err);
}

static int survey_group(const struct xfs *xfs, const struct xfs_group *group, void *ctx,
			struct error *err)
{
	struct chunk_walk *walk = ctx;
	struct xfs_btree tree = {
		.xfs = xfs,
		.format = &inode_tree_format,
		.owner = group->number,
		.fn = take_chunk,
		.ctx = walk,
		.survey = walk->survey,
	};

	walk->group = group;
	walk->next_inode = walk->nr_inodes = 0;
	if (survey_add(walk->survey, USE_OTHER, group->offset_bytes,
		       XFS_HEADER_SECTORS * xfs->sector_bytes, err) ||
	    xfs_walk_spares(xfs, group, reserve, walk->survey, err) ||
	    (survey_is_of_metadata(walk->survey) &&
	     xfs_survey_trees(xfs, group, walk->survey, err)) ||
	    xfs_btree_walk(&tree, group->inode_root, group->inode_levels, err))
		return -1;
	if (walk->nr_inodes != group->nr_inodes)
		return fs_damaged(&xfs->fs, err,
				  "group %u has %" PRIu64
				  " inodes by its tree but %u by its header",
				  group->number, walk->nr_inodes, group->nr_inodes);
	return 0;
}

int xfs_survey(struct fs *fs, struct survey *survey, struct error *err)
{
	const struct xfs *xfs = xfs_of(fs);
	struct chunk_walk walk = { .xfs = xfs, .survey = survey };
	int ret;

	if (survey_add(survey, USE_OTHER, xfs->log_offset_bytes, xfs->log_bytes, err))
		return -1;
	walk.inodes = device_buffer(CHUNK_INODES * xfs->inode_bytes);
	ret = walk.inodes ? xfs_walk_groups(xfs, survey_group, &walk, err) : error_no_memory(err);
	free(walk.inodes);
	return ret || !fs->marking ? ret : xfs_mark_reverse_map(xfs, err);
}
