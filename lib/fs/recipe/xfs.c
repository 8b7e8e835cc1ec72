/* The recipe of XFS. */
#include <inttypes.h>

#include "lib/fs/recipe/traits.h"
#include "lib/fs/xfs/xfs_super.h"

#define VERSION_LOG_2 0x400U
#define VERSION_ASCII_CI 0x4000U
#define FEATURES2_FILE_TYPE 0x200U
#define INCOMPAT_FILE_TYPE 0x1U
/* The file type, which has a trait of its own; a changed UUID; the need of a repair. */
#define INCOMPAT_PASSED_OVER 0x15U

static const struct {
	const char *name, *option, *key;
	size_t at;
	uint32_t bit;
} features[] = {
	{ "crc", "-m", "crc=", SB_AT_FEATURES2, 0x100 },
	{ "lazy-count", "-l", "lazy-count=", SB_AT_FEATURES2, 0x2 },
	{ "projid32bit", "-i", "projid32bit=", SB_AT_FEATURES2, 0x80 },
	{ "finobt", "-m", "finobt=", SB_AT_RO_COMPAT, 0x1 },
	{ "rmapbt", "-m", "rmapbt=", SB_AT_RO_COMPAT, 0x2 },
	{ "reflink", "-m", "reflink=", SB_AT_RO_COMPAT, 0x4 },
	{ "inobtcount", "-m", "inobtcount=", SB_AT_RO_COMPAT, 0x8 },
	{ "sparse", "-i", "sparse=", SB_AT_INCOMPAT, 0x2 },
	{ "bigtime", "-m", "bigtime=", SB_AT_INCOMPAT, 0x8 },
	{ "nrext64", "-i", "nrext64=", SB_AT_INCOMPAT, 0x20 },
	{ "exchange", "-i", "exchange=", SB_AT_INCOMPAT, 0x40 },
	{ "parent", "-n", "parent=", SB_AT_INCOMPAT, 0x80 },
	{ "metadir", "-m", "metadir=", SB_AT_INCOMPAT, 0x100 },
};

/* Version 4 has zeros in the words of version 5. */
static void add_features(struct recipe *recipe, const uint8_t *super)
{
	uint32_t other_ro_compat = get_be32(super + SB_AT_RO_COMPAT);
	uint32_t other_incompat = get_be32(super + SB_AT_INCOMPAT) & ~INCOMPAT_PASSED_OVER;

	for (size_t i = 0; i < ARRAY_SIZE(features); i++) {
		trait_add_number(recipe, features[i].name, TRAIT_CHOSEN, features[i].option,
				 features[i].key,
				 !!(get_be32(super + features[i].at) & features[i].bit));
		if (features[i].at == SB_AT_RO_COMPAT)
			other_ro_compat &= ~features[i].bit;
		if (features[i].at == SB_AT_INCOMPAT)
			other_incompat &= ~features[i].bit;
	}
	trait_add_number(recipe, "ftype", TRAIT_CHOSEN, "-n", "ftype=",
			 get_be32(super + SB_AT_FEATURES2) & FEATURES2_FILE_TYPE ||
				 get_be32(super + SB_AT_INCOMPAT) & INCOMPAT_FILE_TYPE);
	trait_add_switch(recipe, "ascii-ci", "-n", "version=ci",
			 get_be16(super + SB_AT_VERSION) & VERSION_ASCII_CI);
	trait_add(recipe, "other features", TRAIT_CHOSEN, NULL, NULL, "%#x/%#x", other_incompat,
		  other_ro_compat);
}

static void add_log(struct recipe *recipe, const uint8_t *super, uint64_t block_bytes)
{
	const uint64_t start = get_be64(super + SB_AT_LOG_START);
	const uint32_t stripe_bytes = get_be32(super + SB_AT_LOG_STRIPE_BYTES);

	trait_add_switch(recipe, "external log", NULL, NULL, !start);
	trait_add_number(recipe, "log size", TRAIT_OF_SIZE, "-l",
			 "size=", get_be32(super + SB_AT_LOG_BLOCKS) * block_bytes);
	trait_add_number(recipe, "group of the log", TRAIT_OF_SIZE, start ? "-l" : NULL,
			 "agnum=", start >> (super[SB_AT_GROUP_BITS] & 63));
	trait_add_number(recipe, "first block of the log", TRAIT_OF_SIZE, NULL, NULL, start)
		->is_place = true;
	trait_add_number(recipe, "log version", TRAIT_CHOSEN, "-l",
			 "version=", get_be16(super + SB_AT_VERSION) & VERSION_LOG_2 ? 2 : 1);
	trait_add_number(recipe, "log sector size", TRAIT_OF_DEVICE, NULL, NULL,
			 max_u64(get_be16(super + SB_AT_LOG_SECTOR_BYTES), KERNEL_SECTOR_BYTES));
	/* 1 stands for none. */
	trait_add_number(recipe, "log stripe unit", TRAIT_OF_DEVICE, "-l",
			 "su=", stripe_bytes > 1 ? stripe_bytes : 0);
}

int recipe_read_xfs(struct recipe *recipe, struct block_source *src, struct error *err)
{
	uint8_t super[KERNEL_SECTOR_BYTES];
	struct trait *trait;
	uint64_t block_bytes;

	if (source_read(src, super, sizeof(super), 0, err))
		return -1;
	block_bytes = get_be32(super + SB_AT_BLOCK_BYTES);
	recipe->size_bytes = get_be64(super + SB_AT_BLOCKS) * block_bytes;
	add_features(recipe, super);
	trait_add_number(recipe, "block size", TRAIT_CHOSEN, "-b", "size=", block_bytes);
	trait_add_number(recipe, "sector size", TRAIT_OF_DEVICE, "-s",
			 "size=", get_be16(super + SB_AT_SECTOR_BYTES));
	trait_add_number(recipe, "inode size", TRAIT_CHOSEN, "-i",
			 "size=", get_be16(super + SB_AT_INODE_BYTES));
	trait_add_number(recipe, "folder block size", TRAIT_CHOSEN, "-n",
			 "size=", block_bytes << (super[SB_AT_FOLDER_BLOCK_BITS] & 31));
	trait_add_number(recipe, "percentage for inodes", TRAIT_OF_SIZE, "-i",
			 "maxpct=", super[SB_AT_INODE_PERCENT]);
	trait_add_number(recipe, "allocation group size", TRAIT_OF_SIZE, "-d",
			 "agsize=", get_be32(super + SB_AT_GROUP_BLOCKS) * block_bytes);
	/* mkfs.xfs takes the two only together. */
	trait_add(recipe, "stripe", TRAIT_OF_DEVICE, "-d", NULL,
		  "sunit=%" PRIu64 ",swidth=%" PRIu64,
		  get_be32(super + SB_AT_STRIPE_UNIT) * block_bytes / KERNEL_SECTOR_BYTES,
		  get_be32(super + SB_AT_STRIPE_WIDTH) * block_bytes / KERNEL_SECTOR_BYTES);
	add_log(recipe, super, block_bytes);
	trait = trait_add_number(recipe, "inode alignment", TRAIT_CHOSEN, "-i", NULL,
				 get_be32(super + SB_AT_INODE_ALIGNMENT));
	trait_ask_with(trait, "align=%d", get_be32(super + SB_AT_INODE_ALIGNMENT) != 0);
	trait->is_derived = true;
	trait_add_number(recipe, "allocation groups", TRAIT_OF_SIZE, NULL, NULL,
			 get_be32(super + SB_AT_GROUPS));
	trait_add_number(recipe, "root inode", TRAIT_OF_SIZE, NULL, NULL,
			 get_be64(super + SB_AT_ROOT_INO))
		->is_place = true;
	trait_add_number(recipe, "realtime extent size", TRAIT_CHOSEN, "-r",
			 "extsize=", get_be32(super + SB_AT_RT_EXTENT_BLOCKS) * block_bytes)
		->is_derived = true;
	trait_add_switch(recipe, "realtime device", NULL, NULL, get_be64(super + SB_AT_RT_BLOCKS));
	return 0;
}
