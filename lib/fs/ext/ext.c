/* Opening ext2, ext3 and ext4, and judging whether their maps can be trusted. */
#include "lib/fs/ext/ext.h"

#include <linux/magic.h>

#include "lib/extent/extent_pile.h"
#include "lib/fs/ext/ext_orphans.h"
#include "lib/fs/fsmap.h"

/* libext2fs holds all the group descriptors in memory. By default this is 256 TiB's worth. */
#define MAX_DESCRIPTOR_BYTES (128 * MIB)

/* The library's header names multi-mount protection only while the library itself is built. */
#define KNOWN_INCOMPAT ((uint32_t)EXT2_LIB_FEATURE_INCOMPAT_SUPP | EXT4_FEATURE_INCOMPAT_MMP)

/* Looks at the superblock alone, before libext2fs allocates by what it says. */
static int check_superblock(struct ext *ext, struct error *err)
{
	ext2_filsys lib;
	const errcode_t code = ext_open_library(ext, EXT2_FLAG_SUPER_ONLY | EXT2_FLAG_FORCE, &lib);
	uint32_t unknown;
	int ret;

	if (code)
		return ext_fail(ext, code, "superblock", err);
	unknown = lib->super->s_feature_incompat & ~KNOWN_INCOMPAT;
	if (unknown)
		ret = fs_unsupported(&ext->fs, err, "it has an unknown feature (incompat %#x)",
				     unknown);
	else if (fs_set_size(&ext->fs, lib->blocksize, ext2fs_blocks_count(lib->super), err))
		ret = -1;
	else if ((uint64_t)lib->desc_blocks * lib->blocksize > MAX_DESCRIPTOR_BYTES)
		ret = fs_unsupported(&ext->fs, err, "its %u block groups are too many",
				     lib->group_desc_count);
	else if (!lib->group_desc_count || lib->super->s_clusters_per_group > lib->blocksize * 8 ||
		 lib->super->s_inodes_per_group > lib->blocksize * 8 ||
		 lib->super->s_first_data_block > 1)
		ret = fs_damaged(&ext->fs, err, "superblock: impossible block groups");
	else
		ret = 0;
	ext2fs_free(lib);
	return ret;
}

static int add_group_tables(struct ext *ext, dgrp_t group, struct extent_pile *pile,
			    struct error *err)
{
	ext2_filsys lib = ext->lib;
	const uint64_t first = ext2fs_group_first_block2(lib, group);
	const uint64_t nr_blocks = ext2fs_blocks_count(lib->super);
	blk64_t super, old_descriptors, new_descriptors;
	blk_t nr_head_blocks;
	struct {
		uint64_t block, count;
	} tables[] = {
		{ first, 0 },
		{ ext2fs_block_bitmap_loc(lib, group), 1 },
		{ ext2fs_inode_bitmap_loc(lib, group), 1 },
		{ ext2fs_inode_table_loc(lib, group), lib->inode_blocks_per_group },
	};

	/* The superblock and the descriptors, or their copies, start the group. */
	ext2fs_super_and_bgd_loc2(lib, group, &super, &old_descriptors, &new_descriptors,
				  &nr_head_blocks);
	tables[0].count = min_u64(max_u64(super, first) + nr_head_blocks, nr_blocks) - first;
	for (size_t i = 0; i < ARRAY_SIZE(tables); i++) {
		if (!range_fits(tables[i].block, tables[i].count, nr_blocks) ||
		    (i && !tables[i].block))
			return fs_damaged(&ext->fs, err, "group %u has a table outside it", group);
		if (extent_pile_add(pile, tables[i].block * lib->blocksize,
				    tables[i].count * lib->blocksize, err))
			return -1;
	}
	return 0;
}

static int find_tables(struct ext *ext, struct error *err)
{
	struct extent_pile pile = { 0 };
	int ret = 0;

	for (dgrp_t group = 0; group < ext->lib->group_desc_count && !ret; group++)
		if (ext->unsettled || ext2fs_group_desc_csum_verify(ext->lib, group))
			ret = add_group_tables(ext, group, &pile, err);
		else
			ret = fs_damaged(&ext->fs, err,
					 "the descriptor of group %u has a wrong checksum", group);
	if (!ret)
		ret = extent_pile_drain(&pile, &ext->tables, err);
	extent_pile_free(&pile);
	return ret;
}

static void count_unzeroed_tables(struct ext *ext)
{
	ext2_filsys lib = ext->lib;

	for (dgrp_t group = 0; group < lib->group_desc_count; group++)
		if (ext2fs_has_group_desc_csum(lib) &&
		    !ext2fs_bg_flags_test(lib, group, EXT2_BG_INODE_ZEROED))
			ext->fs.unzeroed_bytes +=
				(uint64_t)lib->inode_blocks_per_group * lib->blocksize;
}

static void check_state(struct ext *ext)
{
	const struct ext2_super_block *super = ext->lib->super;
	const uint32_t unknown =
		super->s_feature_ro_compat & ~(uint32_t)EXT2_LIB_FEATURE_RO_COMPAT_SUPP;
	struct fs *fs = &ext->fs;

	if (super->s_feature_incompat & EXT3_FEATURE_INCOMPAT_RECOVER)
		fs_set_doubt(fs, "its journal needs recovery; mount and unmount it, or run e2fsck");
	if (!(super->s_state & EXT2_VALID_FS))
		fs_set_doubt(fs, "it was not cleanly unmounted; run e2fsck");
	ext->unsettled = *fs->doubt;
	if (super->s_state & EXT2_ERROR_FS)
		fs_set_doubt(fs, "it is marked as having errors; run e2fsck");
	if (unknown)
		fs_set_doubt(fs, "it has an unknown feature (ro_compat %#x)", unknown);
}

/* With an orphan file the flag is set all through a mount, so a dirty journal says more. */
static void check_orphans(struct ext *ext)
{
	const struct ext2_super_block *super = ext->lib->super;

	if (super->s_last_orphan || (super->s_feature_ro_compat & EXT_RO_COMPAT_ORPHANS_PRESENT))
		fs_set_doubt(&ext->fs,
			     "it has orphan inodes to free; mount and unmount it, or run e2fsck");
}

static int ext_open(struct fs *fs, struct error *err)
{
	struct ext *ext = ext_of(fs);
	errcode_t code;

	if (check_superblock(ext, err))
		return -1;
	code = ext_open_library(ext, 0, &ext->lib);
	if (code)
		return ext_fail(ext, code, "group descriptors", err);
	check_state(ext);
	if (find_tables(ext, err) || ext_check_journal(ext, err))
		return -1;
	check_orphans(ext);
	count_unzeroed_tables(ext);
	return 0;
}

static void ext_close(struct fs *fs)
{
	struct ext *ext = ext_of(fs);

	if (ext->lib)
		ext2fs_free(ext->lib);
	extent_set_free(&ext->tables);
}

static int ext_find_metadata(struct fs *fs, struct fs_metadata *metadata, struct error *err)
{
	if (extent_set_copy(&metadata->tables, &ext_of(fs)->tables, err))
		return -1;
	return ext_find_journal(ext_of(fs), &metadata->journal, err);
}

const struct fs_type ext_type = {
	.names = { "ext2", "ext3", "ext4", "ext4dev" },
	.struct_bytes = sizeof(struct ext),
	.statfs_magic = EXT4_SUPER_MAGIC,
	.finds_file_data = true,
	.marks_written = true,
	.open = ext_open,
	.close = ext_close,
	.walk_free = ext_walk_free,
	.survey = ext_survey,
	.find_metadata = ext_find_metadata,
	.walk_free_mounted = fsmap_walk_free,
	.find_old_records = ext_find_old_records,
	.records_are_old = ext_records_are_old,
};
