/* The file system seam, as its implementations see it. Each is a folder here, ending in a table. */
#ifndef LIB_FS_FS_TYPE_H
#define LIB_FS_FS_TYPE_H

#include <inttypes.h>

#include "lib/base/progress.h"
#include "lib/fs/metadata.h"
#include "lib/fs/mounted.h"
#include "lib/fs/old_records.h"
#include "lib/fs/survey.h"

struct fs_type {
	const char *names[5]; /* as libblkid has them, ending in NULL */
	size_t struct_bytes;  /* of the implementation's struct, which starts with its struct fs */
	uint32_t statfs_magic;
	bool finds_file_data; /* survey() tells USE_FILE_DATA from USE_OTHER */
	bool checksums_data;  /* and calls USE_RESERVED what has a checksum */
	bool marks_written;   /* survey() heeds the file system's marking */

	/* Fills in @fs, which is zero but for its type, source and probe. */
	int (*open)(struct fs *fs, struct error *err);
	/* Releases what open() took, even if it failed. May be NULL. */
	void (*close)(struct fs *fs);
	int (*walk_free)(struct fs *fs, fs_free_fn *fn, void *ctx, struct error *err);
	/* Records all that it can of what is not in walk_free(). Never called while in doubt. */
	int (*survey)(struct fs *fs, struct survey *survey, struct error *err);
	/* Adds to an empty @metadata, quickly. */
	int (*find_metadata)(struct fs *fs, struct fs_metadata *metadata, struct error *err);
	/* @fd is open on @path, somewhere in the mounted file system. May be NULL. */
	int (*walk_free_mounted)(int fd, const char *path, fs_free_fn *fn, void *ctx,
				 struct error *err);
	/* Corrects what statfs() said of the same. May be NULL. */
	int (*correct_mounted)(int fd, const char *path, struct mounted_fs *fs, struct error *err);

	/* Never called while in doubt. Both may be NULL. */
	int (*find_old_records)(struct fs *fs, struct old_records *records, struct error *err);
	/* Whether @other, in the place of @own among the old records, is never replayed either. */
	bool (*records_are_old)(struct fs *fs, const uint8_t *own, const uint8_t *other,
				size_t length_bytes);

	/* For a type with checksums_data. */
	int (*zero_checksums)(struct fs *fs, const struct device *dev,
			      const struct extent_set *ranges, struct error *err);
};

/* What fs_mark_written() was asked for, and how far it has come. */
struct marking {
	const struct device *dev;
	const struct extent_set *ranges;
	struct progress *progress;
	uint64_t done_bytes, total_bytes;
};

/* Whether this unwritten extent is to be marked, which counts it as done. @marking may be NULL. */
bool marking_takes(struct marking *marking, uint64_t offset_bytes, uint64_t length_bytes);

/* The type that libblkid calls @name, or statfs() @magic; or NULL. */
const struct fs_type *fs_type_named(const char *name);
const struct fs_type *fs_type_with_magic(uint32_t magic);

extern const struct fs_type ext_type, xfs_type, btrfs_type, f2fs_type;

static inline bool is_power_of_two_within(uint64_t value, uint64_t least, uint64_t most)
{
	return value >= least && value <= most && !(value & (value - 1));
}

void fs_format_error(const struct fs *fs, struct error *err, int code, const char *fmt, ...)
	PRINTF_LIKE(4, 5);

/* Both are -1. The text completes "the ext4 file system is damaged: " or "cannot be read: ". */
#define fs_damaged(fs, err, ...) (fs_format_error(fs, err, EUCLEAN, __VA_ARGS__), error_result())
#define fs_unsupported(fs, err, ...) \
	(fs_format_error(fs, err, ENOTSUP, __VA_ARGS__), error_result())

/* Sets @fs->doubt, unless there is a doubt already. */
void fs_set_doubt(struct fs *fs, const char *fmt, ...) PRINTF_LIKE(2, 3);

/* Sets the two sizes, and then fails if the file system is larger than its source. */
int fs_set_size(struct fs *fs, uint32_t block_bytes, uint64_t nr_blocks, struct error *err);

/* Reads metadata. An offset past the end of the source is damage; a stop signal is noticed. */
int fs_read(const struct fs *fs, void *buf, size_t length_bytes, uint64_t offset_bytes,
	    struct error *err);

#endif
