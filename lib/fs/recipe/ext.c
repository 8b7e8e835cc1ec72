/* The recipe of ext2, ext3 and ext4. */
#include <math.h>
#include <stdio.h>
#include <sys/types.h>

#include <ext2fs/ext2fs.h>

#include "lib/fs/recipe/traits.h"

#define FIELD(bits, name) get_le##bits(super + offsetof(struct ext2_super_block, name))

enum feature_word {
	COMPAT,
	INCOMPAT,
	RO_COMPAT,
	NR_WORDS
};

static const struct {
	const char *name;
	enum feature_word word;
	uint32_t bit;
} features[] = {
	{ "has_journal", COMPAT, EXT3_FEATURE_COMPAT_HAS_JOURNAL },
	{ "ext_attr", COMPAT, EXT2_FEATURE_COMPAT_EXT_ATTR },
	{ "resize_inode", COMPAT, EXT2_FEATURE_COMPAT_RESIZE_INODE },
	{ "dir_index", COMPAT, EXT2_FEATURE_COMPAT_DIR_INDEX },
	{ "sparse_super2", COMPAT, EXT4_FEATURE_COMPAT_SPARSE_SUPER2 },
	{ "fast_commit", COMPAT, EXT4_FEATURE_COMPAT_FAST_COMMIT },
	{ "stable_inodes", COMPAT, EXT4_FEATURE_COMPAT_STABLE_INODES },
	{ "orphan_file", COMPAT, 0x1000 },
	{ "filetype", INCOMPAT, EXT2_FEATURE_INCOMPAT_FILETYPE },
	{ "meta_bg", INCOMPAT, EXT2_FEATURE_INCOMPAT_META_BG },
	{ "extent", INCOMPAT, EXT3_FEATURE_INCOMPAT_EXTENTS },
	{ "64bit", INCOMPAT, EXT4_FEATURE_INCOMPAT_64BIT },
	{ "mmp", INCOMPAT, EXT4_FEATURE_INCOMPAT_MMP },
	{ "flex_bg", INCOMPAT, EXT4_FEATURE_INCOMPAT_FLEX_BG },
	{ "ea_inode", INCOMPAT, EXT4_FEATURE_INCOMPAT_EA_INODE },
	{ "metadata_csum_seed", INCOMPAT, EXT4_FEATURE_INCOMPAT_CSUM_SEED },
	{ "large_dir", INCOMPAT, EXT4_FEATURE_INCOMPAT_LARGEDIR },
	{ "inline_data", INCOMPAT, EXT4_FEATURE_INCOMPAT_INLINE_DATA },
	{ "encrypt", INCOMPAT, EXT4_FEATURE_INCOMPAT_ENCRYPT },
	{ "casefold", INCOMPAT, EXT4_FEATURE_INCOMPAT_CASEFOLD },
	{ "sparse_super", RO_COMPAT, EXT2_FEATURE_RO_COMPAT_SPARSE_SUPER },
	{ "large_file", RO_COMPAT, EXT2_FEATURE_RO_COMPAT_LARGE_FILE },
	{ "huge_file", RO_COMPAT, EXT4_FEATURE_RO_COMPAT_HUGE_FILE },
	{ "uninit_bg", RO_COMPAT, EXT4_FEATURE_RO_COMPAT_GDT_CSUM },
	{ "dir_nlink", RO_COMPAT, EXT4_FEATURE_RO_COMPAT_DIR_NLINK },
	{ "extra_isize", RO_COMPAT, EXT4_FEATURE_RO_COMPAT_EXTRA_ISIZE },
	{ "quota", RO_COMPAT, EXT4_FEATURE_RO_COMPAT_QUOTA },
	{ "bigalloc", RO_COMPAT, EXT4_FEATURE_RO_COMPAT_BIGALLOC },
	{ "metadata_csum", RO_COMPAT, EXT4_FEATURE_RO_COMPAT_METADATA_CSUM },
	{ "project", RO_COMPAT, EXT4_FEATURE_RO_COMPAT_PROJECT },
	{ "verity", RO_COMPAT, EXT4_FEATURE_RO_COMPAT_VERITY },
};

#define RO_COMPAT_ORPHAN_PRESENT 0x10000U
/* More would be damage, and must not reach a shift. */
#define LOG_MASK 31U

static void add_features(struct recipe *recipe, const uint8_t *super)
{
	/* Less the two that say only that it is mounted. */
	uint32_t words[NR_WORDS] = {
		FIELD(32, s_feature_compat),
		FIELD(32, s_feature_incompat) & ~(uint32_t)EXT3_FEATURE_INCOMPAT_RECOVER,
		FIELD(32, s_feature_ro_compat) & ~RO_COMPAT_ORPHAN_PRESENT,
	};

	for (size_t i = 0; i < ARRAY_SIZE(features); i++) {
		trait_add_feature(recipe, features[i].name, "-O",
				  words[features[i].word] & features[i].bit);
		words[features[i].word] &= ~features[i].bit;
	}
	trait_add(recipe, "other features", TRAIT_CHOSEN, NULL, NULL, "%#x/%#x/%#x", words[COMPAT],
		  words[INCOMPAT], words[RO_COMPAT]);
}

/* With as many digits as the number of blocks can bear out. */
static double reserved_percent(uint64_t nr_reserved, uint64_t nr_blocks)
{
	const double scale = nr_blocks > 25000 ? 100 : 10;

	return round(100 * scale * (double)nr_reserved / (double)max_u64(nr_blocks, 1)) / scale;
}

static void add_geometry(struct recipe *recipe, const uint8_t *super)
{
	const uint32_t incompat = FIELD(32, s_feature_incompat);
	const bool is_64bit = incompat & EXT4_FEATURE_INCOMPAT_64BIT;
	const bool has_clusters = FIELD(32, s_feature_ro_compat) & EXT4_FEATURE_RO_COMPAT_BIGALLOC;
	const uint64_t block_bytes = KIB << (FIELD(32, s_log_block_size) & LOG_MASK);
	const uint64_t nr_blocks = FIELD(32, s_blocks_count) |
				   (is_64bit ? (uint64_t)FIELD(32, s_blocks_count_hi) << 32 : 0);
	const uint64_t nr_reserved =
		FIELD(32, s_r_blocks_count) |
		(is_64bit ? (uint64_t)FIELD(32, s_r_blocks_count_hi) << 32 : 0);
	const uint32_t log_flex = super[offsetof(struct ext2_super_block, s_log_groups_per_flex)];

	recipe->size_bytes = nr_blocks * block_bytes;
	trait_add_number(recipe, "block size", TRAIT_CHOSEN, "-b", NULL, block_bytes);
	trait_add_number(recipe, "cluster size", TRAIT_CHOSEN, has_clusters ? "-C" : NULL, NULL,
			 has_clusters ? KIB << (FIELD(32, s_log_cluster_size) & LOG_MASK) : 0);
	trait_add_number(recipe, "inode size", TRAIT_CHOSEN, "-I", NULL,
			 FIELD(32, s_rev_level) ? FIELD(16, s_inode_size) :
						  EXT2_GOOD_OLD_INODE_SIZE);
	trait_add_number(recipe, "descriptor size", TRAIT_CHOSEN, is_64bit ? "-E" : NULL,
			 "desc_size=", is_64bit ? FIELD(16, s_desc_size) : EXT2_MIN_DESC_SIZE);
	trait_add_number(recipe, "groups in a flex group", TRAIT_CHOSEN,
			 incompat & EXT4_FEATURE_INCOMPAT_FLEX_BG ? "-G" : NULL, NULL,
			 UINT64_C(1) << (log_flex & LOG_MASK));
	trait_add(recipe, "reserved percentage", TRAIT_CHOSEN, "-m", NULL, "%g",
		  reserved_percent(nr_reserved, nr_blocks));
	trait_add_number(recipe, "blocks in a group", TRAIT_OF_SIZE, "-g", NULL,
			 FIELD(32, s_clusters_per_group));
	trait_add_number(recipe, "inodes", TRAIT_OF_SIZE, "-N", NULL, FIELD(32, s_inodes_count));
}

/* A file system of one or two groups has no room for all that were asked for. */
static void add_backups(struct recipe *recipe, const uint8_t *super)
{
	const bool are_chosen = FIELD(32, s_feature_compat) & EXT4_FEATURE_COMPAT_SPARSE_SUPER2;
	const uint32_t count =
		(FIELD(32, s_backup_bgs[0]) ? 1U : 0) + (FIELD(32, s_backup_bgs[1]) ? 1U : 0);

	trait_add_number(recipe, "num_backup_sb", TRAIT_CHOSEN, are_chosen ? "-E" : NULL,
			 "num_backup_sb=", are_chosen ? count : 0);
}

static void add_quota_types(struct recipe *recipe, const uint8_t *super)
{
	char types[32];

	snprintf(types, sizeof(types), "%s%s%s", FIELD(32, s_usr_quota_inum) ? ":usrquota" : "",
		 FIELD(32, s_grp_quota_inum) ? ":grpquota" : "",
		 FIELD(32, s_prj_quota_inum) ? ":prjquota" : "");
	trait_add(recipe, "quota types", TRAIT_CHOSEN, "-E", "quotatype=", "%s",
		  *types ? types + 1 : "");
}

static void add_behaviour(struct recipe *recipe, const uint8_t *super)
{
	static const char *const on_errors[] = { "continue", "continue", "remount-ro", "panic" };
	const bool has_mmp = FIELD(32, s_feature_incompat) & EXT4_FEATURE_INCOMPAT_MMP;

	trait_add_number(recipe, "revision", TRAIT_CHOSEN, "-r", NULL, FIELD(32, s_rev_level));
	trait_add_number(recipe, "creator OS", TRAIT_CHOSEN, "-o", NULL, FIELD(32, s_creator_os));
	trait_add(recipe, "behaviour on errors", TRAIT_CHOSEN, "-e", NULL, "%s",
		  on_errors[FIELD(16, s_errors) % ARRAY_SIZE(on_errors)]);
	trait_add_number(recipe, "MMP interval", TRAIT_CHOSEN, has_mmp ? "-E" : NULL,
			 "mmp_update_interval=", has_mmp ? FIELD(16, s_mmp_update_interval) : 0);
}

int recipe_read_ext(struct recipe *recipe, struct block_source *src, struct error *err)
{
	uint8_t super[SUPERBLOCK_SIZE];

	if (source_read(src, super, sizeof(super), SUPERBLOCK_OFFSET, err))
		return -1;
	add_features(recipe, super);
	add_geometry(recipe, super);
	recipe_add_ext_layout(recipe, src, FIELD(16, s_reserved_gdt_blocks));
	add_backups(recipe, super);
	add_quota_types(recipe, super);
	add_behaviour(recipe, super);
	trait_add_number(recipe, "stride", TRAIT_OF_DEVICE, "-E",
			 "stride=", FIELD(16, s_raid_stride));
	trait_add_number(recipe, "stripe width", TRAIT_OF_DEVICE, "-E",
			 "stripe_width=", FIELD(32, s_raid_stripe_width));
	trait_add_switch(recipe, "strict encoding", "-E", "encoding=utf8,encoding_flags=strict",
			 FIELD(16, s_encoding_flags) & EXT4_ENC_STRICT_MODE_FL);
	trait_add_switch(recipe, "external journal", NULL, NULL,
			 FIELD(32, s_feature_compat) & EXT3_FEATURE_COMPAT_HAS_JOURNAL &&
				 !FIELD(32, s_journal_inum));
	/* tune2fs sets these, and they can choose another way of journalling. */
	trait_add(recipe, "default mount options", TRAIT_CHOSEN, NULL, NULL, "%#x%s%.64s",
		  FIELD(32, s_default_mount_opts),
		  super[offsetof(struct ext2_super_block, s_mount_opts)] ? "," : "",
		  (const char *)super + offsetof(struct ext2_super_block, s_mount_opts));
	trait_add_number(recipe, "hash of names", TRAIT_CHOSEN, NULL, NULL,
			 super[offsetof(struct ext2_super_block, s_def_hash_version)]);
	return 0;
}
