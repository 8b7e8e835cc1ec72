/*
 * Btrfs on one device. Its trees speak of logical addresses, which chunks map to one or, with DUP,
 * two places on the device. All that is on disk is little-endian.
 */
#ifndef LIB_FS_BTRFS_BTRFS_H
#define LIB_FS_BTRFS_BTRFS_H

#include <linux/btrfs_tree.h>

#include "lib/base/bytes.h"
#include "lib/fs/fs_type.h"

/* A field of one of the kernel's packed structs, at any address. */
#define btrfs_get(bits, at, type, field) get_le##bits((at) + offsetof(struct type, field))

#define BTRFS_MAX_COPIES 2
#define BTRFS_SUPER_BYTES 4096
#define BTRFS_SUPER_OFFSET (64 * KIB)

struct chunk {
	uint64_t logical, length_bytes;
	uint64_t offsets_bytes[BTRFS_MAX_COPIES];
	uint32_t nr_copies;
	bool holds_trees;
};

/* Where on the device a logical address within @chunk is. */
static inline uint64_t chunk_offset(const struct chunk *chunk, uint32_t copy, uint64_t logical)
{
	return chunk->offsets_bytes[copy] + (logical - chunk->logical);
}

/* A tree block, and what its parent says of it. */
struct block_pointer {
	uint64_t logical, generation;
	uint32_t level;
};

struct item {
	uint64_t objectid, offset;
	uint32_t type;
	const uint8_t *data;
	size_t data_bytes;
};

typedef int item_fn(void *ctx, const struct item *item, struct error *err);

struct btrfs {
	struct fs fs;
	/* Gives the items of the chunk or extent tree in order, from the device or the kernel. */
	int (*walk_tree)(const struct btrfs *btrfs, uint64_t tree_id, item_fn *fn, void *ctx,
			 struct error *err);
	uint32_t node_bytes;
	struct chunk *chunks; /* by logical address */
	size_t nr_chunks, chunks_capacity;

	/* The rest is known only when reading the device. */
	uint16_t checksum_type;
	uint8_t metadata_uuid[BTRFS_FSID_SIZE];
	uint64_t used_bytes;
	struct block_pointer chunk_root, extent_root;
};

static inline struct btrfs *btrfs_of(struct fs *fs)
{
	return container_of(fs, struct btrfs, fs);
}

/* Refuses several devices, and features that change what we read. */
int btrfs_check_supported(const struct fs *fs, uint64_t nr_devices, uint64_t incompat,
			  struct error *err);

/* btrfs_chunk.c */

/* An item_fn for a struct btrfs: adds the chunk that a chunk item describes, and ignores others. */
int btrfs_add_chunk(void *ctx, const struct item *item, struct error *err);

/* Replaces the chunks with those of the chunk tree. */
int btrfs_load_chunks(struct btrfs *btrfs, struct error *err);

/* The chunk that holds a logical range. It is damage if there is none. */
int btrfs_find_chunk(const struct btrfs *btrfs, uint64_t logical, uint64_t length_bytes,
		     const struct chunk **chunk, struct error *err);

/* btrfs_space.c */

/* An allocated range, from the extent tree. */
struct allocation {
	uint64_t length_bytes;
	bool is_tree_block;
	struct block_pointer start; /* for data, only the address counts */
};

/* Addresses are logical. @used may be NULL. */
struct space_visitor {
	int (*free)(void *ctx, const struct chunk *chunk, uint64_t logical, uint64_t length_bytes,
		    struct error *err);
	int (*used)(void *ctx, const struct chunk *chunk, const struct allocation *allocation,
		    struct error *err);
	void *ctx;
};

/* Goes through all the chunks in order, telling what is allocated in them and what is not. */
int btrfs_walk_space(const struct btrfs *btrfs, const struct space_visitor *visitor,
		     struct error *err);

int btrfs_walk_free(struct fs *fs, fs_free_fn *fn, void *ctx, struct error *err);
int btrfs_walk_free_mounted(int fd, const char *path, fs_free_fn *fn, void *ctx, struct error *err);
int btrfs_survey(struct fs *fs, struct survey *survey, struct error *err);
int btrfs_zero_checksums(struct fs *fs, const struct device *dev, const struct extent_set *ranges,
			 struct error *err);

#endif
