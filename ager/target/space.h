/*
 * A model of how a file system spends its space. Plans are made from it, never from readings taken
 * during a run: those depend on timing, and the same seed must give the same files.
 */
#ifndef AGER_TARGET_SPACE_H
#define AGER_TARGET_SPACE_H

#include "lib/base/util.h"
#include "lib/fs/recipe/recipe.h"

struct space {
	uint64_t capacity_bytes; /* as statfs counts it */
	uint64_t base_bytes;	 /* in use before any file is made */
	uint64_t block_bytes;
	uint64_t inode_bytes;	 /* of metadata for each file, beyond what mkfs set aside */
	uint64_t entry_bytes;	 /* in its folder's blocks */
	uint64_t inline_entries; /* a folder with fewer than this has no blocks */
	uint64_t inline_bytes; /* a file that is written, and no longer than this, has no blocks */
	/* After this many blocks, a file takes more for block pointers; 0 where it has extents. */
	uint64_t direct_blocks;
	/* When their entries are removed. These are ext's, which are hashed past one block. */
	bool folders_keep_size;
	bool copy_on_write; /* an extent is freed only once no part of it is in use */
};

static inline bool space_is_ext4(const struct space *space)
{
	return space->folders_keep_size && !space->direct_blocks;
}

/* The space that each takes, with its metadata. */
uint64_t space_of_file(const struct space *space, uint64_t size_bytes);
uint64_t space_of_folder(const struct space *space, uint64_t nr_entries);

/* Sets all but the capacity and the base, for a file system of @type with these blocks. */
void space_set_costs(struct space *space, const char *type, uint64_t block_bytes);

/* What mkfs will be asked for. */
struct format {
	const char *type;
	uint64_t size_bytes;
	uint64_t nr_inodes; /* at least */
	bool mixed;	    /* Btrfs's data and metadata share their block groups */
	bool rotational;    /* the device is, as the kernel has it */
	struct recipe like; /* another file system, of this type, to take after; or none */
};

/*
 * Foretells the space of a new file system. False if that is a guess: for a type that it does not
 * know, or for XFS where mkfs.xfs cannot be asked.
 */
bool space_predict(struct space *space, const struct format *format);

/* Whether a plan made for one fills the other to within a small part of a point. */
bool space_agrees(const struct space *a, const struct space *b, double fullness);

enum fallocate_effect {
	FALLOCATE_PLACES,
	FALLOCATE_PLACES_NOTHING, /* it is refused, or only counts the blocks as used */
	FALLOCATE_UNKNOWN,	  /* on a type that the model does not know */
};

enum fallocate_effect space_fallocate_effect(const char *type);

/* Whether @format is a Btrfs that sets so much aside for metadata that it cannot reach @fullness.
 */
bool space_needs_mixed(const struct format *format, double fullness);

#endif
