/*
 * The file system seam, as callers see it: how to format a device, and which ranges of an
 * unmounted file system are free, unwritten or file contents. Nothing here writes to a source.
 */
#ifndef LIB_FS_FS_H
#define LIB_FS_FS_H

#include "lib/dev/probe.h"

struct fs_type;
struct marking;

/* An open file system. An implementation embeds this. */
struct fs {
	const struct fs_type *type;
	struct block_source *src;
	struct probe probe; /* probe.type names it: "ext4", "xfs", ... */
	uint32_t block_bytes;
	uint64_t size_bytes;	 /* may be less than the source's */
	uint64_t realtime_bytes; /* of an XFS's realtime section, which nothing here covers; or 0 */
	uint64_t unzeroed_bytes; /* of tables that the kernel is to zero some time after a mount */
	/* Why its maps may be stale ("its journal needs recovery; ..."), or empty. */
	char doubt[256];
	struct marking *marking; /* only during fs_mark_written() */
};

/* Whether the type that libblkid calls @name is ext2, ext3 or ext4. */
bool fs_is_ext(const char *name);

/*
 * Opens what is on @src, which must outlive it. Fails with ENOTSUP for a type or feature that we
 * cannot read, a partitioned disk or a blank one, and with EUCLEAN for damage; the text names it.
 */
int fs_open(struct fs **out, struct block_source *src, struct error *err);

/*
 * Fails, with EUCLEAN, only if @src has a superblock that we can read and that claims more bytes
 * than it has. Only the first 2 MiB of @src need be right.
 */
int fs_check_length(struct block_source *src, struct error *err);

/* The size that such a superblock claims, or 0. Again only the first 2 MiB need be right. */
uint64_t fs_stated_size(struct block_source *src);

/* @fs may be NULL. */
void fs_close(struct fs *fs);

/* Receives one free extent. @offset_bytes is its place on the device. */
typedef int fs_free_fn(void *ctx, uint64_t offset_bytes, uint64_t length_bytes, struct error *err);

/*
 * Calls @fn for each free extent as the file system's own tools count them, in any order. It is a
 * walk and not a set because they may count two extents that touch as two.
 */
int fs_walk_free(struct fs *fs, fs_free_fn *fn, void *ctx, struct error *err);

/* The same for the file system mounted at @path, where the kernel can tell; otherwise ENOTSUP. */
int fs_walk_free_mounted(const char *path, fs_free_fn *fn, void *ctx, struct error *err);

/*
 * Adds the ranges that the file system is proved never to read before it writes them: free space
 * and unwritten extents. Fails with ENOTSUP, and the reason, where there is any doubt.
 */
int fs_find_gaps(struct fs *fs, struct extent_set *gaps, struct error *err);

/*
 * Adds the written ranges that hold nothing but the contents of users' regular files. Fails with
 * ENOTSUP where there is any doubt, and for Btrfs and F2FS.
 */
int fs_find_file_data(struct fs *fs, struct extent_set *data, struct error *err);

/*
 * The same ranges, on Btrfs too: adds them to @data, and those that no checksum covers to
 * @unchecked as well. Compressed ones are in neither. Fails with ENOTSUP for F2FS.
 */
int fs_find_contents(struct fs *fs, struct extent_set *data, struct extent_set *unchecked,
		     struct error *err);

#endif
