/* The recipe of Btrfs. */
#include "lib/fs/btrfs/btrfs_super.h"
#include "lib/fs/btrfs/btrfs_tree.h"
#include "lib/fs/recipe/traits.h"

enum {
	AT_FIRST_SYSTEM_CHUNK = SB_AT_SYSTEM_CHUNKS + sizeof(struct btrfs_disk_key),
};

#define INCOMPAT_SIMPLE_QUOTA UINT64_C(0x10000)
/* The kernel sets these as the file system is used, or they follow from other traits. */
#define INCOMPAT_PASSED_OVER                                                            \
	(BTRFS_FEATURE_INCOMPAT_MIXED_BACKREF | BTRFS_FEATURE_INCOMPAT_DEFAULT_SUBVOL | \
	 BTRFS_FEATURE_INCOMPAT_COMPRESS_LZO | BTRFS_FEATURE_INCOMPAT_COMPRESS_ZSTD |   \
	 BTRFS_FEATURE_INCOMPAT_BIG_METADATA | UINT64_C(0x400) /* a changed UUID */ |   \
	 BTRFS_FEATURE_INCOMPAT_MIXED_GROUPS)
/* That the free-space tree is valid, and that a file has verity. */
#define COMPAT_RO_PASSED_OVER UINT64_C(0x6)

/* Before btrfs-progs 6.3 only -R knows the free-space tree and quotas, and it still does. */
static const struct {
	const char *name, *option;
	bool is_incompat;
	uint64_t bit;
} features[] = {
	{ "extref", "-O", true, BTRFS_FEATURE_INCOMPAT_EXTENDED_IREF },
	{ "skinny-metadata", "-O", true, BTRFS_FEATURE_INCOMPAT_SKINNY_METADATA },
	{ "no-holes", "-O", true, BTRFS_FEATURE_INCOMPAT_NO_HOLES },
	{ "squota", "-O", true, INCOMPAT_SIMPLE_QUOTA },
	{ "free-space-tree", "-R", false, BTRFS_FEATURE_COMPAT_RO_FREE_SPACE_TREE },
	{ "block-group-tree", "-O", false, 0x8 },
};

/* What only the trees tell. */
struct findings {
	const char *data_profile;
	bool has_quotas;
};

static const char *profile_of(const uint8_t *chunk)
{
	const uint64_t type = btrfs_get(64, chunk, btrfs_chunk, type);

	if (type & BTRFS_BLOCK_GROUP_PROFILE_MASK & ~BTRFS_BLOCK_GROUP_DUP)
		return "raid";
	return type & BTRFS_BLOCK_GROUP_DUP ? "dup" : "single";
}

static int note_item(void *ctx, const struct item *item, struct error *err)
{
	struct findings *findings = ctx;

	(void)err;
	if (item->type == BTRFS_ROOT_ITEM_KEY && item->objectid == BTRFS_QUOTA_TREE_OBJECTID)
		findings->has_quotas = true;
	if (item->type == BTRFS_CHUNK_ITEM_KEY && item->data_bytes >= sizeof(struct btrfs_chunk) &&
	    btrfs_get(64, item->data, btrfs_chunk, type) & BTRFS_BLOCK_GROUP_DATA)
		findings->data_profile = profile_of(item->data);
	return 0;
}

/* The trees are closed to us on several devices. The profile is then one that no copy has. */
static struct findings search_trees(struct block_source *src, const uint8_t *super)
{
	const struct block_pointer root = { get_le64(super + SB_AT_ROOT),
					    get_le64(super + SB_AT_GENERATION),
					    super[SB_AT_ROOT_LEVEL] };
	struct findings findings = { 0 };
	struct error ignored;
	struct fs *fs;

	if (fs_open(&fs, src, &ignored))
		return findings;
	if (btrfs_walk_from(btrfs_of(fs), &btrfs_of(fs)->chunk_root, note_item, &findings,
			    &ignored) ||
	    btrfs_walk_from(btrfs_of(fs), &root, note_item, &findings, &ignored))
		findings.data_profile = NULL;
	fs_close(fs);
	return findings;
}

static void add_features(struct recipe *recipe, const uint8_t *super)
{
	uint64_t incompat = get_le64(super + SB_AT_INCOMPAT) & ~INCOMPAT_PASSED_OVER;
	uint64_t compat_ro = get_le64(super + SB_AT_COMPAT_RO) & ~COMPAT_RO_PASSED_OVER;

	for (size_t i = 0; i < ARRAY_SIZE(features); i++) {
		uint64_t *word = features[i].is_incompat ? &incompat : &compat_ro;

		trait_add_feature(recipe, features[i].name, features[i].option,
				  *word & features[i].bit);
		*word &= ~features[i].bit;
	}
	trait_add(recipe, "other features", TRAIT_CHOSEN, NULL, NULL, "%#" PRIx64 "/%#" PRIx64,
		  incompat, compat_ro);
}

static struct trait *add_profile(struct recipe *recipe, const char *name, const char *option,
				 const char *profile)
{
	const bool possible = profile && strcmp(profile, "raid") != 0;

	return trait_add(recipe, name, TRAIT_CHOSEN, possible ? option : NULL, NULL, "%s",
			 profile ? profile : "unknown");
}

int recipe_read_btrfs(struct recipe *recipe, struct block_source *src, struct error *err)
{
	static const char *const checksums[] = { "crc32c", "xxhash", "sha256", "blake2" };
	uint8_t super[BTRFS_SUPER_BYTES];
	struct findings findings;
	struct trait *metadata;
	uint64_t incompat;
	uint16_t checksum;
	bool mixed;

	if (source_read(src, super, sizeof(super), BTRFS_SUPER_OFFSET, err))
		return -1;
	findings = search_trees(src, super);
	incompat = get_le64(super + SB_AT_INCOMPAT);
	checksum = get_le16(super + SB_AT_CHECKSUM_TYPE);
	mixed = incompat & BTRFS_FEATURE_INCOMPAT_MIXED_GROUPS;
	recipe->size_bytes = get_le64(super + SB_AT_TOTAL_BYTES);
	trait_add_switch(recipe, "mixed mode", "--mixed", NULL, mixed)->essential = true;
	add_features(recipe, super);
	trait_add_feature(recipe, "quota", "-R",
			  findings.has_quotas && !(incompat & INCOMPAT_SIMPLE_QUOTA));
	trait_add_number(recipe, "sector size", TRAIT_CHOSEN, "-s", NULL,
			 get_le32(super + SB_AT_SECTOR_BYTES));
	trait_add_number(recipe, "node size", TRAIT_CHOSEN, "-n", NULL,
			 get_le32(super + SB_AT_NODE_BYTES));
	trait_add(recipe, "checksum", TRAIT_CHOSEN, "--csum", NULL, "%s",
		  checksum < ARRAY_SIZE(checksums) ? checksums[checksum] : "unknown");
	/* The system chunks have the profile of the metadata. */
	metadata = add_profile(recipe, "metadata profile", "-m",
			       profile_of(super + AT_FIRST_SYSTEM_CHUNK));
	metadata->essential = !mixed && strcmp(metadata->value, "single") == 0;
	add_profile(recipe, "data profile", "-d", findings.data_profile);
	trait_add_number(recipe, "devices", TRAIT_CHOSEN, NULL, NULL,
			 get_le64(super + SB_AT_DEVICES));
	return 0;
}
