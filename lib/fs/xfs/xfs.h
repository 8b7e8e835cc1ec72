/*
 * XFS, versions 4 and 5. All that is on disk is big-endian but the checksums. Names like SB_AT_X
 * are the byte offsets of fields, which "XFS Algorithms & Data Structures" describes.
 */
#ifndef LIB_FS_XFS_XFS_H
#define LIB_FS_XFS_XFS_H

#include "lib/base/bytes.h"
#include "lib/fs/fs_type.h"

/* The realtime bitmap and summary, and three quota files, where the superblock names them. */
#define XFS_NR_SYSTEM_INODES 5

struct xfs {
	struct fs fs;
	bool has_checksums; /* version 5 */
	bool has_metadir;   /* its own files are in a hidden tree, and their inodes say so */
	bool has_reverse_map;
	bool unsettled; /* the log may be dirty, so counts need not agree */
	uint32_t sector_bytes, inode_bytes;
	uint32_t nr_groups;    /* allocation groups */
	uint32_t group_blocks; /* of each but the last */
	uint32_t group_bits;   /* the width of the place within its group, in a block number */
	uint64_t log_offset_bytes, log_bytes; /* both 0 if the log is on another device */
	uint64_t log_head; /* in its blocks: where the next record goes; 0 if it is all zeros */
	uint64_t system_inodes[XFS_NR_SYSTEM_INODES];
};

static inline struct xfs *xfs_of(struct fs *fs)
{
	return container_of(fs, struct xfs, fs);
}

/* The checksum at @crc_at covers the whole of @buf, with zeros in its own place. */
uint32_t xfs_checksum(const uint8_t *buf, size_t length_bytes, size_t crc_at);
bool xfs_checksum_holds(const struct xfs *xfs, const uint8_t *buf, size_t length_bytes,
			size_t crc_at);

/* Where @count blocks from @block of @group are. It is damage if they leave the group. */
int xfs_locate(const struct xfs *xfs, uint64_t group, uint64_t block, uint64_t count,
	       uint64_t *offset_bytes, struct error *err);

/* The same for a block number that has its group in its high bits. */
int xfs_locate_absolute(const struct xfs *xfs, uint64_t number, uint64_t count,
			uint64_t *offset_bytes, struct error *err);

/* What we need of the sectors that start an allocation group. */
struct xfs_group {
	uint32_t number;
	uint64_t offset_bytes;
	uint32_t free_root, free_levels, nr_free_blocks;
	uint32_t by_size_root, by_size_levels;
	uint32_t counts_root, counts_levels; /* of references to shared blocks */
	uint32_t free_inode_root, free_inode_levels;
	uint32_t reverse_root, reverse_levels;
	uint32_t inode_root, inode_levels, nr_inodes;
	/* Blocks set aside for the free-space trees to grow into: the AGFL. */
	const uint8_t *spare_list;
	uint32_t spare_slots, first_spare, nr_spares;
};

/* The superblock or its copy, the AGF, the AGI and the AGFL. */
#define XFS_HEADER_SECTORS 4

typedef int xfs_group_fn(const struct xfs *xfs, const struct xfs_group *group, void *ctx,
			 struct error *err);

int xfs_walk_groups(const struct xfs *xfs, xfs_group_fn *fn, void *ctx, struct error *err);

/* Calls @fn for each spare block, as an extent of its own. */
int xfs_walk_spares(const struct xfs *xfs, const struct xfs_group *group, fs_free_fn *fn, void *ctx,
		    struct error *err);

#define XFS_LOG_BLOCK_BYTES 512

/* Sets log_head, and says whether the last thing in the internal log is the record of an unmount.
 */
int xfs_log_is_clean(struct xfs *xfs, bool *clean, struct error *err);

/* Leaves nothing of a block of the log but its cycle stamp. */
void xfs_log_strip(uint8_t block[XFS_LOG_BLOCK_BYTES]);

int xfs_find_old_records(struct fs *fs, struct old_records *records, struct error *err);
bool xfs_records_are_old(struct fs *fs, const uint8_t *own, const uint8_t *other,
			 size_t length_bytes);
int xfs_walk_free(struct fs *fs, fs_free_fn *fn, void *ctx, struct error *err);
int xfs_walk_free_mounted(int fd, const char *path, fs_free_fn *fn, void *ctx, struct error *err);
int xfs_correct_mounted(int fd, const char *path, struct mounted_fs *fs, struct error *err);
int xfs_survey(struct fs *fs, struct survey *survey, struct error *err);

#endif
