#include "lib/fs/ext/ext_stale.h"

#define MMP_BYTES KIB

static int add_blocks(const struct ext *ext, uint64_t block, uint64_t count, struct survey *survey,
		      struct error *err)
{
	return survey_add(survey, USE_STALE, block * ext->fs.block_bytes,
			  count * ext->fs.block_bytes, err);
}

/* Only the first group's reserve for descriptors is written: it maps the others'. */
static int add_group_head(const struct ext *ext, dgrp_t group, struct survey *survey,
			  struct error *err)
{
	ext2_filsys lib = ext->lib;
	const uint64_t block_bytes = lib->blocksize;
	blk64_t super, descriptors, ignored;
	uint64_t end_bytes;
	blk_t nr_blocks;

	if (!ext2fs_bg_has_super(lib, group))
		return 0;
	ext2fs_super_and_bgd_loc2(lib, group, &super, &descriptors, &ignored, &nr_blocks);
	end_bytes = (group ? super * block_bytes : SUPERBLOCK_OFFSET) + SUPERBLOCK_SIZE;
	if (survey_add(survey, USE_STALE, end_bytes,
		       round_up_to(end_bytes, block_bytes) - end_bytes, err))
		return -1;
	if (!group || ext2fs_has_feature_meta_bg(lib->super))
		return 0;
	return add_blocks(ext, descriptors + lib->desc_blocks, lib->super->s_reserved_gdt_blocks,
			  survey, err);
}

static int add_unused_bitmaps(const struct ext *ext, dgrp_t group, struct survey *survey,
			      struct error *err)
{
	ext2_filsys lib = ext->lib;

	if (!ext2fs_has_group_desc_csum(lib))
		return 0;
	if (ext2fs_bg_flags_test(lib, group, EXT2_BG_BLOCK_UNINIT) &&
	    add_blocks(ext, ext2fs_block_bitmap_loc(lib, group), 1, survey, err))
		return -1;
	if (ext2fs_bg_flags_test(lib, group, EXT2_BG_INODE_UNINIT))
		return add_blocks(ext, ext2fs_inode_bitmap_loc(lib, group), 1, survey, err);
	return 0;
}

int ext_survey_stale(struct ext *ext, struct survey *survey, struct error *err)
{
	ext2_filsys lib = ext->lib;

	if (survey_add(survey, USE_OTHER, 0, SUPERBLOCK_OFFSET + SUPERBLOCK_SIZE, err) ||
	    (ext2fs_has_feature_mmp(lib->super) &&
	     survey_add(survey, USE_OTHER, lib->super->s_mmp_block * lib->blocksize, MMP_BYTES,
			err)))
		return -1;
	for (dgrp_t group = 0; group < lib->group_desc_count; group++)
		if (add_group_head(ext, group, survey, err) ||
		    add_unused_bitmaps(ext, group, survey, err))
			return -1;
	return 0;
}

/* One that was deleted may still hold inline data. */
int ext_survey_unused_inodes(struct ext *ext, dgrp_t group, uint32_t first, uint32_t end,
			     struct survey *survey, struct error *err)
{
	ext2_filsys lib = ext->lib;
	const uint64_t inode_bytes = EXT2_INODE_SIZE(lib->super);

	if (first >= end || !survey_is_of_metadata(survey))
		return 0;
	return survey_add(survey, USE_STALE,
			  ext2fs_inode_table_loc(lib, group) * lib->blocksize + first * inode_bytes,
			  (end - first) * inode_bytes, err);
}
