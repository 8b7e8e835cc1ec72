/*
 * F2FS on one device. Its main area is cut into segments, and the segment information table (SIT)
 * says which of their blocks are valid. All that is on disk is little-endian.
 */
#ifndef LIB_FS_F2FS_F2FS_H
#define LIB_FS_F2FS_F2FS_H

#include "lib/base/bytes.h"
#include "lib/fs/fs_type.h"

#define F2FS_BLOCK_BYTES (4 * KIB)
#define F2FS_SEGMENT_BLOCKS UINT64_C(512)
#define F2FS_SIT_ENTRY_BYTES 74
#define F2FS_SIT_ENTRIES_PER_BLOCK (F2FS_BLOCK_BYTES / F2FS_SIT_ENTRY_BYTES)
#define F2FS_MAX_SIT_UPDATES 6

/* An entry of the SIT that is newer than the table, as it is on disk. */
struct sit_update {
	uint8_t segment[sizeof(uint32_t)];
	uint8_t entry[F2FS_SIT_ENTRY_BYTES];
};

struct f2fs {
	struct fs fs;

	/* From the superblock. */
	uint64_t checkpoint_block, nr_payload_blocks;
	uint64_t sit_block, sit_copy_blocks; /* the two copies follow one another */
	uint64_t main_block, nr_segments;
	bool is_read_only;

	/* From the checkpoint. */
	uint8_t *checkpoint;
	const uint8_t *sit_versions; /* a bit for each block, highest first: the copy that counts */
	struct sit_update sit_updates[F2FS_MAX_SIT_UPDATES];
	uint32_t nr_sit_updates;
	uint64_t nr_valid_blocks, nr_node_blocks, nr_free_segments;
	uint64_t recovery_block; /* where every mount looks for nodes to roll forward, or 0 */
};

static inline struct f2fs *f2fs_of(struct fs *fs)
{
	return container_of(fs, struct f2fs, fs);
}

/* What the checksum at @crc_at should be. It covers the rest of @buf, before it and after. */
uint32_t f2fs_checksum(const uint8_t *buf, size_t length_bytes, size_t crc_at);

/* Takes the newer of the two checkpoints that is whole, and notes any doubt. */
int f2fs_load_checkpoint(struct f2fs *f2fs, struct error *err);

int f2fs_walk_free(struct fs *fs, fs_free_fn *fn, void *ctx, struct error *err);

#endif
