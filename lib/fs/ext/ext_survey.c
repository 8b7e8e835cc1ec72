/*
 * What each inode's blocks are used for. Everything here counts blocks and not clusters: with
 * bigalloc one cluster may hold written and unwritten blocks, and only the latter are gaps.
 */
#include <stdio.h>

#include "lib/fs/ext/ext_orphans.h"
#include "lib/fs/ext/ext_stale.h"

#define INODE_BATCH_BYTES (256 * KIB)

/* Quota files from before the quota feature look like any user's, but for their names. */
static const char *const quota_names[] = { "aquota.user", "aquota.group", "quota.user",
					   "quota.group" };

struct inode_walk {
	struct ext *ext;
	struct survey *survey;
	struct error *err;
	ext2_ino_t named_quotas[ARRAY_SIZE(quota_names)];
	/* No more can be claimed than there are. This ends the walk of a tree with a loop in it. */
	uint64_t nr_unclaimed_blocks;

	ext2_ino_t ino;
	bool is_users_file;
	bool failed; /* within a callback, which has set @err */
};

static int fail_at_inode(const struct inode_walk *walk, errcode_t code)
{
	char what[32];

	snprintf(what, sizeof(what), "inode %u", walk->ino);
	return ext_fail(walk->ext, code, what, walk->err);
}

static int add_blocks(struct inode_walk *walk, enum range_use use, uint64_t block, uint64_t count)
{
	const struct fs *fs = &walk->ext->fs;

	if (!count || !range_fits(block, count, fs->size_bytes / fs->block_bytes))
		return fs_damaged(fs, walk->err, "inode %u has an impossible extent", walk->ino);
	return survey_add(walk->survey, walk->is_users_file ? use : USE_OTHER,
			  block * fs->block_bytes, count * fs->block_bytes, walk->err);
}

static int claim_blocks(struct inode_walk *walk, enum range_use use, uint64_t block, uint64_t count)
{
	const bool may_share =
		use != USE_OTHER && ext2fs_has_feature_shared_blocks(walk->ext->lib->super);

	if (add_blocks(walk, use, block, count))
		return -1;
	if (may_share)
		return 0;
	if (count > walk->nr_unclaimed_blocks)
		return fs_damaged(&walk->ext->fs, walk->err,
				  "its inodes claim more blocks than it has");
	walk->nr_unclaimed_blocks -= count;
	return 0;
}

/* Under data=journal, old records hold the files' contents. Block 0 is the journal's superblock. */
static int add_old_records(struct inode_walk *walk, uint64_t index, uint64_t block, uint64_t count)
{
	const uint64_t block_bytes = walk->ext->fs.block_bytes, nr_kept = !index;

	if (!survey_is_of_metadata(walk->survey) || !walk->ext->knows_journal ||
	    walk->ino != walk->ext->lib->super->s_journal_inum)
		return 0;
	return survey_add(walk->survey, USE_STALE, (block + nr_kept) * block_bytes,
			  (count - nr_kept) * block_bytes, walk->err);
}

static int claim_extent(struct inode_walk *walk, const struct ext2fs_extent *extent)
{
	if (extent->e_flags & EXT2_EXTENT_FLAGS_SECOND_VISIT)
		return 0;
	if (!(extent->e_flags & EXT2_EXTENT_FLAGS_LEAF))
		return claim_blocks(walk, USE_OTHER, extent->e_pblk, 1);
	if (claim_blocks(walk,
			 extent->e_flags & EXT2_EXTENT_FLAGS_UNINIT ? USE_UNWRITTEN : USE_FILE_DATA,
			 extent->e_pblk, extent->e_len))
		return -1;
	return add_old_records(walk, extent->e_lblk, extent->e_pblk, extent->e_len);
}

/* The library writes the inode or the leaf at once, with its checksum, and nothing else. */
static errcode_t mark_extent(const struct inode_walk *walk, ext2_extent_handle_t handle,
			     struct ext2fs_extent *extent)
{
	const uint32_t wanted = EXT2_EXTENT_FLAGS_LEAF | EXT2_EXTENT_FLAGS_UNINIT;
	ext2_filsys lib = walk->ext->lib;
	errcode_t code;

	if (!walk->is_users_file || (extent->e_flags & wanted) != wanted ||
	    !marking_takes(walk->ext->fs.marking, extent->e_pblk * lib->blocksize,
			   (uint64_t)extent->e_len * lib->blocksize))
		return 0;
	extent->e_flags &= ~(uint32_t)EXT2_EXTENT_FLAGS_UNINIT;
	lib->flags |= EXT2_FLAG_RW;
	code = ext2fs_extent_replace(handle, 0, extent);
	lib->flags &= ~EXT2_FLAG_RW;
	return code;
}

static int walk_extent_tree(struct inode_walk *walk, struct ext2_inode *inode)
{
	ext2_extent_handle_t handle;
	struct ext2fs_extent extent;
	errcode_t code = ext2fs_extent_open2(walk->ext->lib, walk->ino, inode, &handle);
	int ret = 0;

	if (code)
		return fail_at_inode(walk, code);
	for (int step = EXT2_EXTENT_ROOT; !ret && !code; step = EXT2_EXTENT_NEXT) {
		code = ext2fs_extent_get(handle, step, &extent);
		if (!code)
			code = mark_extent(walk, handle, &extent);
		if (!code)
			ret = claim_extent(walk, &extent);
	}
	ext2fs_extent_free(handle);
	return ret || code == EXT2_ET_EXTENT_NO_NEXT ? ret : fail_at_inode(walk, code);
}

/* A negative @index marks an indirect block. */
// NOLINTNEXTLINE(readability-non-const-parameter): libext2fs sets the signature
static int claim_mapped_block(ext2_filsys lib, blk64_t *block, e2_blkcnt_t index, blk64_t parent,
			      int parent_offset, void *ctx)
{
	struct inode_walk *walk = ctx;

	(void)lib, (void)parent, (void)parent_offset;
	if (claim_blocks(walk, index < 0 ? USE_OTHER : USE_FILE_DATA, *block, 1) ||
	    (index >= 0 && add_old_records(walk, (uint64_t)index, *block, 1)))
		walk->failed = true;
	return walk->failed ? BLOCK_ABORT : 0;
}

static int walk_block_map(struct inode_walk *walk)
{
	const errcode_t code = ext2fs_block_iterate3(
		walk->ext->lib, walk->ino, BLOCK_FLAG_READ_ONLY, NULL, claim_mapped_block, walk);

	if (walk->failed)
		return -1;
	return code ? fail_at_inode(walk, code) : 0;
}

static bool is_users_file(const struct inode_walk *walk, const struct ext2_inode *inode)
{
	const struct ext2_super_block *super = walk->ext->lib->super;
	const ext2_ino_t ino = walk->ino;

	/* A verity file ends in its hash tree, and cannot be read once its contents change. */
	if (!LINUX_S_ISREG(inode->i_mode) || (inode->i_flags & (EXT4_EA_INODE_FL | EXT4_VERITY_FL)))
		return false;
	for (size_t i = 0; i < ARRAY_SIZE(walk->named_quotas); i++)
		if (ino == walk->named_quotas[i])
			return false;
	return ino >= EXT2_FIRST_INODE(super) && ino != super->s_journal_inum &&
	       ino != super->s_usr_quota_inum && ino != super->s_grp_quota_inum &&
	       ino != super->s_prj_quota_inum && ino != ext_orphan_file(super);
}

static int walk_inode(struct inode_walk *walk, struct ext2_inode *inode)
{
	ext2_filsys lib = walk->ext->lib;
	const blk64_t attribute_block = ext2fs_file_acl_block(lib, inode);

	walk->is_users_file = is_users_file(walk, inode);
	if (attribute_block && add_blocks(walk, USE_OTHER, attribute_block, 1))
		return -1;
	if (!ext2fs_inode_has_valid_blocks2(lib, inode))
		return 0;
	return inode->i_flags & EXT4_EXTENTS_FL ? walk_extent_tree(walk, inode) :
						  walk_block_map(walk);
}

/* It has no links and no mode. Its map is metadata, and the bad blocks may have been a file's. */
static int walk_bad_blocks(struct inode_walk *walk)
{
	walk->ino = EXT2_BAD_INO;
	walk->is_users_file = true;
	return walk_block_map(walk);
}

/* As for e2fsck, an inode is in use if it has links, whatever the inode bitmap says. */
static int walk_group(struct inode_walk *walk, ext2_inode_scan scan, dgrp_t group,
		      uint32_t *unused_from)
{
	ext2_filsys lib = walk->ext->lib;
	const uint32_t per_group = lib->super->s_inodes_per_group;
	const uint32_t nr_unused =
		ext2fs_has_group_desc_csum(lib) ? ext2fs_bg_itable_unused(lib, group) : 0;
	errcode_t code = ext2fs_inode_scan_goto_blockgroup(scan, (int)group);

	for (uint32_t i = 0; i + nr_unused < per_group && !code; i++) {
		struct ext2_inode inode;

		code = ext2fs_get_next_inode(scan, &walk->ino, &inode);
		if (code || !walk->ino ||
		    (!inode.i_links_count && walk->ino >= EXT2_FIRST_INODE(lib->super)))
			continue;
		if (ext_survey_unused_inodes(walk->ext, group, *unused_from, i, walk->survey,
					     walk->err) ||
		    (inode.i_links_count && walk_inode(walk, &inode)))
			return -1;
		*unused_from = i + 1;
	}
	return code ? fail_at_inode(walk, code) : 0;
}

static int walk_groups(struct inode_walk *walk)
{
	ext2_filsys lib = walk->ext->lib;
	ext2_inode_scan scan;
	/* Given no list of bad blocks, the scan would read one, with no guard against loops. */
	errcode_t code = lib->badblocks ? 0 : ext2fs_badblocks_list_create(&lib->badblocks, 0);
	int ret = 0;

	if (!code)
		code = ext2fs_open_inode_scan(lib, (int)(INODE_BATCH_BYTES / lib->blocksize),
					      &scan);
	if (code)
		return ext_fail(walk->ext, code, "inode table", walk->err);
	/* Without group checksums nothing else spares us the tables of a large, empty disk. */
	for (dgrp_t group = 0; group < lib->group_desc_count && !ret; group++) {
		const uint32_t per_group = lib->super->s_inodes_per_group;
		uint32_t unused_from = 0;

		if (ext2fs_bg_free_inodes_count(lib, group) != per_group)
			ret = walk_group(walk, scan, group, &unused_from);
		if (!ret)
			ret = ext_survey_unused_inodes(walk->ext, group, unused_from, per_group,
						       walk->survey, walk->err);
	}
	ext2fs_close_inode_scan(scan);
	return ret;
}

static int note_quota_file(struct ext2_dir_entry *entry, int offset, int block_bytes,
			   char *block __attribute__((unused)), void *ctx)
{
	struct inode_walk *walk = ctx;
	const size_t length = (size_t)ext2fs_dirent_name_len(entry);

	(void)offset, (void)block_bytes;
	for (size_t i = 0; i < ARRAY_SIZE(quota_names); i++)
		if (length == strlen(quota_names[i]) &&
		    memcmp(entry->name, quota_names[i], length) == 0)
			walk->named_quotas[i] = entry->inode;
	return 0;
}

/* The root's blocks are walked first: libext2fs would go round a loop among them for ever. */
static int find_named_quotas(struct inode_walk *walk)
{
	ext2_filsys lib = walk->ext->lib;
	struct inode_walk root_walk = *walk;
	struct ext2_inode root;
	errcode_t code = ext2fs_read_inode(lib, EXT2_ROOT_INO, &root);

	root_walk.ino = EXT2_ROOT_INO;
	if (!code && walk_inode(&root_walk, &root))
		return -1;
	if (!code)
		code = ext2fs_dir_iterate(lib, EXT2_ROOT_INO, 0, NULL, note_quota_file, walk);
	return code ? ext_fail(walk->ext, code, "root directory", walk->err) : 0;
}

int ext_survey(struct fs *fs, struct survey *survey, struct error *err)
{
	struct ext *ext = ext_of(fs);
	struct inode_walk walk = {
		.ext = ext,
		.survey = survey,
		.err = err,
		.nr_unclaimed_blocks = fs->size_bytes / fs->block_bytes,
	};

	extent_set_for_each(table, &ext->tables)
		if (survey_add(survey, USE_OTHER, table->start_bytes, extent_bytes(table), err))
			return -1;
	if (survey_is_of_metadata(survey) &&
	    (ext_survey_stale(ext, survey, err) || walk_bad_blocks(&walk)))
		return -1;
	return find_named_quotas(&walk) ? -1 : walk_groups(&walk);
}
