/* The recipe of F2FS. */
#include <stdio.h>

#include "lib/fs/f2fs/f2fs_super.h"
#include "lib/fs/recipe/traits.h"

enum {
	SUPER_BYTES = 3072,

	CHECKPOINT_AT_USER_BLOCKS = 8,
	CHECKPOINT_AT_RESERVED_SEGMENTS = 24,
	CHECKPOINT_AT_SPARE_SEGMENTS = 28,
	CHECKPOINT_AT_FLAGS = 132,
	CHECKPOINT_BYTES = 136,

	MAX_EXTENSIONS = 64,
	EXTENSION_BYTES = 8,
};

#define FEATURE_CASEFOLD 0x1000U
#define CHECKPOINT_LARGE_NAT_BITMAP 0x400U

/* "ro" is left among the others: nothing could be copied to such a one. */
static const struct {
	const char *name;
	uint32_t bit;
} features[] = {
	{ "encrypt", 0x1 },
	{ "extra_attr", 0x8 },
	{ "project_quota", 0x10 },
	{ "inode_checksum", 0x20 },
	{ "flexible_inline_xattr", 0x40 },
	{ "quota", 0x80 },
	{ "inode_crtime", 0x100 },
	{ "lost_found", 0x200 },
	{ "verity", 0x400 },
	{ "sb_checksum", 0x800 },
	{ "compression", 0x2000 },
};

static void add_features(struct recipe *recipe, const uint8_t *super)
{
	uint32_t word = get_le32(super + SB_AT_FEATURES);
	const bool strict = get_le16(super + SB_AT_ENCODING_FLAGS) & 1;
	const char *encoding = strict ? "utf8:strict" : "utf8";

	for (size_t i = 0; i < ARRAY_SIZE(features); i++) {
		trait_add_switch(recipe, features[i].name, "-O", features[i].name,
				 word & features[i].bit);
		word &= ~features[i].bit;
	}
	trait_add(recipe, "casefold", TRAIT_CHOSEN, "-C", NULL, "%s",
		  word & FEATURE_CASEFOLD ? encoding : "");
	trait_add(recipe, "other features", TRAIT_CHOSEN, NULL, NULL, "%#x",
		  word & ~FEATURE_CASEFOLD);
}

/* Files with these endings go to logs of their own. */
static void add_extensions(struct recipe *recipe, const char *name, const char *option,
			   const uint8_t *super, uint64_t first, uint64_t count)
{
	char list[MAX_EXTENSIONS * (EXTENSION_BYTES + 1) + 1] = "";
	size_t length = 0;

	for (uint64_t i = first; i < min_u64(first + count, MAX_EXTENSIONS); i++)
		length += (size_t)snprintf(
			list + length, sizeof(list) - length, "%s%.8s", length ? "," : "",
			(const char *)super + SB_AT_EXTENSIONS + i * EXTENSION_BYTES);
	trait_add(recipe, name, TRAIT_CHOSEN, option, NULL, "%s", list);
}

/* Whether -o @percent gives these numbers of segments, in some release of mkfs.f2fs. */
static bool explains(double percent, const uint8_t *super, const uint8_t *checkpoint)
{
	const uint64_t section = max_u64(get_le32(super + SB_AT_SECTION_SEGMENTS), 1);
	const uint64_t reserved = get_le32(checkpoint + CHECKPOINT_AT_RESERVED_SEGMENTS);
	const uint64_t spare = get_le32(checkpoint + CHECKPOINT_AT_SPARE_SEGMENTS);
	const uint64_t rest = max_u64(get_le32(super + SB_AT_MAIN_SEGMENTS), reserved) - reserved;
	const uint64_t share = (uint64_t)((double)rest * percent / 100);
	/* Up to 1.15 the share comes on top of the reserve. Since, it includes a smaller one. */
	const uint64_t old_reserved = (uint64_t)((200 / percent + 8) * (double)section);
	const uint64_t new_reserved = (uint64_t)((100 / percent + 7) * (double)section);

	if (reserved == old_reserved && spare == share + reserved)
		return true;
	return (reserved == new_reserved || reserved == round_up_to(new_reserved, section)) &&
	       (spare == max_u64(share, reserved) ||
		spare == max_u64(share, reserved) + 2 * section);
}

/* The percentage is not stored. The roundest one that fits is taken, or 0 if none does. */
static double overprovision_percent(const uint8_t *super, const uint8_t *checkpoint)
{
	for (uint32_t step = 100; step; step /= 10)
		for (uint32_t hundredths = step; hundredths < 10000; hundredths += step)
			if (explains(hundredths / 100.0, super, checkpoint))
				return hundredths / 100.0;
	return 0;
}

int recipe_read_f2fs(struct recipe *recipe, struct block_source *src, struct error *err)
{
	uint8_t super[SUPER_BYTES], checkpoint[CHECKPOINT_BYTES];
	uint64_t block_bytes, nr_cold;
	double percent;

	if (source_read(src, super, sizeof(super), SB_OFFSET, err))
		return -1;
	block_bytes = UINT64_C(1) << (get_le32(super + SB_AT_LOG_BLOCK_BYTES) & 31);
	/* What we take from it is the same in both checkpoints. */
	if (source_read(src, checkpoint, sizeof(checkpoint),
			get_le32(super + SB_AT_CHECKPOINT_BLOCK) * block_bytes, err))
		return -1;
	recipe->size_bytes = get_le64(super + SB_AT_BLOCKS) * block_bytes;
	nr_cold = get_le32(super + SB_AT_COLD_EXTENSIONS);
	percent = overprovision_percent(super, checkpoint);
	add_features(recipe, super);
	trait_add_number(recipe, "block size", TRAIT_CHOSEN, "-b", NULL, block_bytes);
	trait_add_number(recipe, "sector size", TRAIT_OF_DEVICE, "-w", NULL,
			 UINT64_C(1) << (get_le32(super + SB_AT_LOG_SECTOR_BYTES) & 31));
	trait_add_number(recipe, "segments in a section", TRAIT_CHOSEN, "-s", NULL,
			 get_le32(super + SB_AT_SECTION_SEGMENTS));
	trait_add_number(recipe, "sections in a zone", TRAIT_CHOSEN, "-z", NULL,
			 get_le32(super + SB_AT_ZONE_SECTIONS));
	trait_add_switch(recipe, "large node bitmap", "-i", NULL,
			 get_le32(checkpoint + CHECKPOINT_AT_FLAGS) & CHECKPOINT_LARGE_NAT_BITMAP);
	add_extensions(recipe, "cold extensions", "-e", super, 0, nr_cold);
	add_extensions(recipe, "hot extensions", "-E", super, nr_cold, super[SB_AT_HOT_EXTENSIONS]);
	trait_add(recipe, "overprovision percentage", TRAIT_OF_SIZE, percent > 0 ? "-o" : NULL,
		  NULL, "%g", percent);
	trait_add_number(recipe, "blocks for files", TRAIT_OF_SIZE, NULL, NULL,
			 get_le64(checkpoint + CHECKPOINT_AT_USER_BLOCKS));
	trait_add_switch(recipe, "several devices", NULL, NULL, super[SB_AT_SECOND_DEVICE]);
	return 0;
}
