/* Where mke2fs has put things, which the superblock alone does not tell. */
#include <inttypes.h>
#include <xxhash.h>

#include "lib/fs/ext/ext.h"
#include "lib/fs/ext/ext_orphans.h"
#include "lib/fs/recipe/traits.h"

#define JOURNAL_AT_FAST_COMMIT_BLOCKS 0x54
#define COMPAT_ORPHAN_FILE 0x1000U

struct layout {
	bool is_known;
	bool is_packed;
	uint64_t tables_hash;
	uint64_t journal_block, journal_bytes, fast_commit_bytes;
	uint64_t orphan_bytes;
	uint64_t most_blocks; /* to which the descriptors can grow */
};

static uint64_t size_of_inode(ext2_filsys lib, ext2_ino_t number)
{
	struct ext2_inode inode;

	return ext2fs_read_inode(lib, number, &inode) ? 0 : EXT2_I_SIZE(&inode);
}

static void read_journal(struct layout *layout, ext2_filsys lib, struct block_source *src)
{
	const ext2_ino_t number = lib->super->s_journal_inum;
	uint8_t field[sizeof(uint32_t)];
	struct error ignored;
	blk64_t block;

	if (!ext2fs_has_feature_journal(lib->super) || !number ||
	    ext2fs_bmap2(lib, number, NULL, NULL, 0, 0, NULL, &block))
		return;
	layout->journal_block = block;
	if (ext2fs_has_feature_fast_commit(lib->super) &&
	    source_read(src, field, sizeof(field),
			block * lib->blocksize + JOURNAL_AT_FAST_COMMIT_BLOCKS, &ignored) == 0)
		layout->fast_commit_bytes = (uint64_t)get_be32(field) * lib->blocksize;
	/* The area for fast commits is added to what -J size asks for. */
	layout->journal_bytes = size_of_inode(lib, number);
	layout->journal_bytes -= min_u64(layout->journal_bytes, layout->fast_commit_bytes);
}

/* One flex group has its tables together anyway, but not its journal right behind them. */
static bool is_packed(ext2_filsys lib, uint64_t journal_block)
{
	const dgrp_t last = lib->group_desc_count - 1;

	if (ext2fs_block_bitmap_loc(lib, last) > ext2fs_inode_bitmap_loc(lib, 0) ||
	    ext2fs_inode_bitmap_loc(lib, last) > ext2fs_inode_table_loc(lib, 0))
		return false;
	return last >> (lib->super->s_log_groups_per_flex & 31) ||
	       (last > 1 && journal_block && ext2fs_group_of_blk2(lib, journal_block) == 0);
}

static struct layout read_layout(struct block_source *src)
{
	struct layout layout = { 0 };
	struct error ignored;
	ext2_filsys lib;
	struct fs *fs;

	if (fs_open(&fs, src, &ignored))
		return layout;
	layout.is_known = fs->type == &ext_type;
	if (layout.is_known) {
		lib = ext_of(fs)->lib;
		read_journal(&layout, lib, src);
		layout.is_packed = is_packed(lib, layout.journal_block);
		extent_set_for_each(table, &ext_of(fs)->tables)
			layout.tables_hash = XXH64(table, sizeof(*table), layout.tables_hash);
		if (lib->super->s_feature_compat & COMPAT_ORPHAN_FILE)
			layout.orphan_bytes = size_of_inode(lib, ext_orphan_file(lib->super));
		layout.most_blocks = (lib->desc_blocks + lib->super->s_reserved_gdt_blocks) *
				     (uint64_t)EXT2_DESC_PER_BLOCK(lib->super) *
				     lib->super->s_blocks_per_group;
	}
	fs_close(fs);
	return layout;
}

void recipe_add_ext_layout(struct recipe *recipe, struct block_source *src, uint64_t nr_kept_blocks)
{
	const struct layout layout = read_layout(src);
	const uint64_t journal_mib = (layout.journal_bytes + MIB / 2) / MIB;
	const size_t first = recipe->nr_traits;
	struct trait *trait;

	trait_add_switch(recipe, "packed_meta_blocks", "-E", "packed_meta_blocks=1",
			 layout.is_packed);
	trait_add_number(recipe, "journal MiB", TRAIT_OF_SIZE, journal_mib ? "-J" : NULL,
			 "size=", journal_mib);
	trait = trait_add_number(recipe, "fast commit KiB", TRAIT_OF_SIZE,
				 layout.fast_commit_bytes ? "-J" : NULL, NULL,
				 layout.fast_commit_bytes / KIB);
	trait_ask_with(trait, "size=%" PRIu64 ",fast_commit_size=%s", journal_mib, trait->value);
	trait = trait_add_number(recipe, "first block of the journal", TRAIT_OF_SIZE,
				 layout.journal_block ? "-J" : NULL,
				 "location=", layout.journal_block);
	trait->is_derived = trait->is_place = true;
	trait = trait_add_number(recipe, "orphan file KiB", TRAIT_OF_SIZE,
				 layout.orphan_bytes ? "-E" : NULL, NULL,
				 layout.orphan_bytes / KIB);
	trait_ask_with(trait, "orphan_file_size=%sk", trait->value);
	trait->is_derived = true;
	trait_add(recipe, "hash of the tables' places", TRAIT_OF_SIZE, NULL, NULL, "%08" PRIx32,
		  (uint32_t)layout.tables_hash)
		->is_place = true;
	for (size_t i = first; i < recipe->nr_traits && !layout.is_known; i++)
		strcpy(recipe->traits[i].value, "unknown");
	trait = trait_add_number(recipe, "blocks kept for growing", TRAIT_OF_SIZE,
				 nr_kept_blocks && layout.is_known ? "-E" : NULL, NULL,
				 nr_kept_blocks);
	trait_ask_with(trait, "resize=%" PRIu64, min_u64(layout.most_blocks, UINT32_MAX));
	trait->is_derived = true;
}
