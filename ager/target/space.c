/*
 * The figures were measured with statfs, on the defaults of mke2fs 1.47, and of xfsprogs and
 * btrfs-progs 6 and 7.
 */
#include "ager/target/space.h"

#include <math.h>

#include "ager/target/xfs_defaults.h"
#include "lib/fs/mkfs.h"

#define POINTER_BYTES 4
#define EXT_INODE_BYTES 256
#define EXT_INODE_EXTENTS 4
#define EXT_PACKED_ENTRY_BYTES 16
#define EXT_DESCRIPTOR_BYTES 64
#define AGREEMENT 0.002

struct model {
	const char *type;
	enum fallocate_effect fallocate;
	struct space costs;
	/* Sets the capacity, the base and any block size but 4 KiB. False for a guess. */
	bool (*predict)(struct space *space, const struct format *format);
};

uint64_t space_of_file(const struct space *space, uint64_t size_bytes)
{
	uint64_t blocks = div_round_up(size_bytes, space->block_bytes);

	/* Btrfs's inodes have no room to spare, and it keeps two copies of them. */
	if (size_bytes <= space->inline_bytes)
		return space->inode_bytes + (space->copy_on_write ? 2 * size_bytes : 0);
	if (space->direct_blocks && blocks > space->direct_blocks)
		blocks += div_round_up((blocks - space->direct_blocks) * POINTER_BYTES,
				       space->block_bytes);
	return space->inode_bytes + blocks * space->block_bytes;
}

/*
 * Entries lie packed until they outgrow one block. Then they spread over @leaves, under a block of
 * index, and since a folder grows a block at a time its extents soon need a block too.
 */
static uint64_t hashed_folder_blocks(const struct space *space, uint64_t nr_entries,
				     uint64_t leaves)
{
	if ((nr_entries + 3) * EXT_PACKED_ENTRY_BYTES <= space->block_bytes)
		return 1;
	return leaves + (leaves < EXT_INODE_EXTENTS ? 1 : 2);
}

uint64_t space_of_folder(const struct space *space, uint64_t nr_entries)
{
	uint64_t blocks = div_round_up((nr_entries + 2) * space->entry_bytes, space->block_bytes);

	if (nr_entries < space->inline_entries)
		return space->inode_bytes;
	if (space->folders_keep_size)
		blocks = hashed_folder_blocks(space, nr_entries, blocks);
	return space->inode_bytes + blocks * space->block_bytes;
}

static uint64_t ext_journal_blocks(uint64_t nr_blocks)
{
	static const uint64_t steps[][2] = { { 2, 0 },	    { 32, 1 },	   { 256, 4 },
					     { 512, 8 },    { 4096, 16 },  { 8192, 32 },
					     { 16384, 64 }, { 32768, 128 } };

	for (size_t i = 0; i < ARRAY_SIZE(steps); i++)
		if (nr_blocks < steps[i][0] * KIB)
			return steps[i][1] * KIB;
	return 256 * KIB;
}

/* Groups 0 and 1, and the powers of 3, 5 and 7, hold a superblock and the descriptors. */
static uint64_t ext_superblock_copies(uint64_t nr_groups)
{
	uint64_t copies = min_u64(nr_groups, 2);

	for (uint64_t base = 3; base <= 7; base += 2)
		for (uint64_t group = base; group < nr_groups; group *= base)
			copies++;
	return copies;
}

static bool predict_ext(struct space *space, const struct format *format)
{
	const struct mkfs_request request = { .size_bytes = format->size_bytes,
					      .nr_inodes = format->nr_inodes };
	const uint64_t block_bytes = format->size_bytes < 512 * MIB ? KIB : 4 * KIB;
	const uint64_t nr_blocks = format->size_bytes / block_bytes;
	const uint64_t nr_groups = div_round_up(nr_blocks, 8 * block_bytes);
	const uint64_t descriptor_bytes =
		strcmp(format->type, "ext4") == 0 ? EXT_DESCRIPTOR_BYTES : EXT_DESCRIPTOR_BYTES / 2;
	/* There is room for the descriptors of a file system 1024 times as large. */
	const uint64_t table_blocks = min_u64(nr_groups * 1024 * descriptor_bytes / block_bytes,
					      block_bytes / POINTER_BYTES);
	uint64_t lost_blocks = mkfs_ext_inodes(&request) * EXT_INODE_BYTES / block_bytes +
			       2 * nr_groups +
			       ext_superblock_copies(nr_groups) * (table_blocks + 2);

	if (strcmp(format->type, "ext2") != 0)
		lost_blocks += ext_journal_blocks(nr_blocks);
	space->block_bytes = block_bytes;
	space->capacity_bytes = (nr_blocks - min_u64(nr_blocks, lost_blocks)) * block_bytes;
	space->base_bytes = 6 * block_bytes;
	return true;
}

static bool predict_xfs(struct space *space, const struct format *format)
{
	const uint64_t size_bytes = format->size_bytes;
	const uint64_t usual_log_bytes = min_u64(max_u64(64 * MIB, size_bytes / 2048), 2 * GIB);
	struct xfs_defaults defaults = { .log_bytes = usual_log_bytes };
	const bool answered = xfs_defaults_ask(&defaults, size_bytes, format->rotational);

	space->capacity_bytes = size_bytes - min_u64(size_bytes, defaults.log_bytes);
	/* Reservations: for the trees of each allocation group, and for running out of space. */
	space->base_bytes =
		min_u64(size_bytes, space->capacity_bytes + usual_log_bytes) / 10000 * 69 +
		min_u64(size_bytes / 20, 32 * MIB);
	/* Room for a record of each block, in a tree whose nodes are half full. */
	if (defaults.has_reverse_map)
		space->base_bytes += space->capacity_bytes / 10000 * 122;
	return answered;
}

static bool predict_btrfs(struct space *space, const struct format *format)
{
	space->base_bytes = format->mixed ? 1440 * KIB : 5920 * KIB;
	return true;
}

#define EXT_FOLDER_COSTS .entry_bytes = 27, .folders_keep_size = true

static const struct model models[] = {
	{ "ext2",
	  FALLOCATE_PLACES_NOTHING,
	  { EXT_FOLDER_COSTS, .direct_blocks = 12 },
	  predict_ext },
	{ "ext3",
	  FALLOCATE_PLACES_NOTHING,
	  { EXT_FOLDER_COSTS, .direct_blocks = 12 },
	  predict_ext },
	{ "ext4", FALLOCATE_PLACES, { EXT_FOLDER_COSTS }, predict_ext },
	{ "xfs",
	  FALLOCATE_PLACES,
	  { .inode_bytes = 540, .entry_bytes = 36, .inline_entries = 22 },
	  predict_xfs },
	{ "btrfs",
	  FALLOCATE_PLACES,
	  { .inode_bytes = 1500, .inline_bytes = 2048, .copy_on_write = true },
	  predict_btrfs },
	{ "f2fs",
	  FALLOCATE_PLACES_NOTHING,
	  { .inode_bytes = 4096,
	    .entry_bytes = 32,
	    .inline_entries = 180,
	    .direct_blocks = 873,
	    .inline_bytes = 3488 },
	  NULL },
	{ "tmpfs", FALLOCATE_PLACES, { 0 }, NULL },
	{ NULL, FALLOCATE_UNKNOWN, { .entry_bytes = 32 }, NULL },
};

static const struct model *model_of(const char *type)
{
	const struct model *model = models;

	while (model->type && strcmp(model->type, type) != 0)
		model++;
	return model;
}

void space_set_costs(struct space *space, const char *type, uint64_t block_bytes)
{
	*space = model_of(type)->costs;
	space->block_bytes = block_bytes;
}

bool space_predict(struct space *space, const struct format *format)
{
	const struct model *model = model_of(format->type);

	space_set_costs(space, format->type, 4 * KIB);
	space->capacity_bytes = format->size_bytes;
	return model->predict && model->predict(space, format);
}

static double room_bytes(const struct space *space, double fullness)
{
	return fullness * (double)space->capacity_bytes - (double)space->base_bytes;
}

bool space_agrees(const struct space *a, const struct space *b, double fullness)
{
	return a->block_bytes == b->block_bytes &&
	       fabs(room_bytes(a, fullness) - room_bytes(b, fullness)) <=
		       AGREEMENT * (double)b->capacity_bytes;
}

enum fallocate_effect space_fallocate_effect(const char *type)
{
	return model_of(type)->fallocate;
}

bool space_needs_mixed(const struct format *format, double fullness)
{
	const uint64_t size_bytes = format->size_bytes;
	const uint64_t usual_bytes = size_bytes > 50 * GIB ? GIB : 256 * MIB;
	const uint64_t metadata_bytes =
		usual_bytes <= size_bytes / 10 ? usual_bytes : max_u64(size_bytes / 20, 32 * MIB);
	/* Two copies of the metadata and system chunks, and room to turn round in. */
	const uint64_t closed_bytes = 2 * (metadata_bytes + 9 * MIB) + size_bytes / 50;

	return strcmp(format->type, "btrfs") == 0 &&
	       fullness * (double)size_bytes + (double)closed_bytes > (double)size_bytes;
}
