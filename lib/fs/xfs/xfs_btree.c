#include "lib/fs/xfs/xfs_btree.h"

#include <stdlib.h>

#include "lib/fs/xfs/xfs_marking.h"

enum {
	NODE_AT_LEVEL = 4,
	NODE_AT_COUNT = 6,
	NODE_AT_LEFT = 8
};

/* What depends on the width of a block number. */
struct layout {
	size_t pointer_bytes, v4_header_bytes, v5_header_bytes, address_at, owner_at, crc_at;
	uint64_t no_block;
};

static const struct layout group_layout = { 4, 16, 56, 16, 48, 52, UINT32_MAX };
static const struct layout inode_layout = { 8, 24, 72, 24, 56, 64, UINT64_MAX };

static const struct layout *layout_of(const struct xfs_btree *tree)
{
	return tree->format->in_inode ? &inode_layout : &group_layout;
}

static uint64_t get_pointer(const struct xfs_btree *tree, const uint8_t *at)
{
	return tree->format->in_inode ? get_be64(at) : get_be32(at);
}

static size_t header_bytes(const struct xfs_btree *tree)
{
	return tree->xfs->has_checksums ? layout_of(tree)->v5_header_bytes :
					  layout_of(tree)->v4_header_bytes;
}

static size_t capacity(const struct xfs_btree *tree, uint32_t level)
{
	return (tree->xfs->fs.block_bytes - header_bytes(tree)) /
	       (level ? tree->format->key_bytes + layout_of(tree)->pointer_bytes :
			tree->format->record_bytes);
}

/* What is wrong with @node, or NULL. */
static const char *fault_of(const struct xfs_btree *tree, const uint8_t *node, uint32_t level,
			    uint64_t offset_bytes)
{
	const struct xfs *xfs = tree->xfs;
	const struct layout *layout = layout_of(tree);
	const char *magic = xfs->has_checksums ? tree->format->magic_v5 : tree->format->magic_v4;
	const uint64_t left = tree->last_at_level[level];

	if (memcmp(node, magic, strlen(magic)) != 0)
		return "is not part of it";
	if (!xfs_checksum_holds(xfs, node, xfs->fs.block_bytes, layout->crc_at))
		return "has a wrong checksum";
	if (xfs->has_checksums &&
	    (get_be64(node + layout->address_at) != offset_bytes / KERNEL_SECTOR_BYTES ||
	     get_pointer(tree, node + layout->owner_at) != tree->owner))
		return "belongs elsewhere";
	if (get_be16(node + NODE_AT_LEVEL) != level ||
	    get_be16(node + NODE_AT_COUNT) > capacity(tree, level))
		return "has an impossible level or count";
	/* Each node names the one before it, so none can be reached twice. Block 0 is never one. */
	if (get_pointer(tree, node + NODE_AT_LEFT) != (left ? left : layout->no_block))
		return "is out of order";
	return NULL;
}

static int edit_leaf(const struct xfs_btree *tree, uint8_t *leaf, uint64_t offset_bytes,
		     struct error *err)
{
	uint8_t *records = leaf + header_bytes(tree);
	bool changed = false;

	for (size_t i = 0; i < get_be16(leaf + NODE_AT_COUNT); i++)
		changed |= tree->edit(tree->ctx, records + i * tree->format->record_bytes);
	return changed ? xfs_rewrite(tree->xfs, leaf, tree->xfs->fs.block_bytes,
				     layout_of(tree)->crc_at, offset_bytes, err) :
			 0;
}

static int read_node(struct xfs_btree *tree, uint64_t block, uint32_t level, uint8_t *node,
		     struct error *err)
{
	const struct xfs *xfs = tree->xfs;
	uint64_t offset_bytes;
	const char *fault;

	if (tree->format->in_inode ? xfs_locate_absolute(xfs, block, 1, &offset_bytes, err) :
				     xfs_locate(xfs, tree->owner, block, 1, &offset_bytes, err))
		return -1;
	if (fs_read(&xfs->fs, node, xfs->fs.block_bytes, offset_bytes, err))
		return -1;
	fault = fault_of(tree, node, level, offset_bytes);
	if (fault)
		return fs_damaged(&xfs->fs, err, "%s %" PRIu64 ": block %" PRIu64 " %s",
				  tree->format->name, tree->owner, block, fault);
	tree->last_at_level[level] = block;
	if (!level && tree->edit && edit_leaf(tree, node, offset_bytes, err))
		return -1;
	if (!tree->survey)
		return 0;
	return survey_add(tree->survey, USE_OTHER, offset_bytes, xfs->fs.block_bytes, err);
}

static int walk_entries(struct xfs_btree *tree, const uint8_t *node, uint32_t level,
			struct error *err)
{
	const uint8_t *at = node + header_bytes(tree);
	const size_t step = level ? layout_of(tree)->pointer_bytes : tree->format->record_bytes;

	/* The pointers come after room for as many keys as the node could hold. */
	if (level)
		at += capacity(tree, level) * tree->format->key_bytes;
	for (uint32_t left = get_be16(node + NODE_AT_COUNT); left; left--, at += step)
		if (level ? xfs_btree_walk(tree, get_pointer(tree, at), level, err) :
			    tree->fn(tree->ctx, at, err))
			return -1;
	return 0;
}

int xfs_btree_walk(struct xfs_btree *tree, uint64_t block, uint32_t nr_levels, struct error *err)
{
	const struct fs *fs = &tree->xfs->fs;
	uint8_t *node;
	int ret;

	if (!nr_levels || nr_levels > XFS_MAX_LEVELS)
		return fs_damaged(fs, err, "%s %" PRIu64 " has %u levels", tree->format->name,
				  tree->owner, nr_levels);
	node = device_buffer(fs->block_bytes);
	ret = node ? read_node(tree, block, nr_levels - 1, node, err) : error_no_memory(err);
	if (!ret && (nr_levels > 1 || tree->fn))
		ret = walk_entries(tree, node, nr_levels - 1, err);
	free(node);
	return ret;
}
