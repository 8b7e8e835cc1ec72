/* ext2, ext3 and ext4, by libext2fs. */
#ifndef LIB_FS_EXT_EXT_H
#define LIB_FS_EXT_EXT_H

#include <sys/types.h>

#include <ext2fs/ext2fs.h>

#include "lib/fs/fs_type.h"

struct ext {
	struct fs fs;
	ext2_filsys lib;
	/* Superblocks, descriptors, bitmaps and inode tables: what has a place but no inode. */
	struct extent_set tables;
	/* Mounted or crashed, so that bitmaps and descriptors may be of different moments. */
	bool unsettled;
	bool knows_journal;	/* it is internal, and has no unknown feature */
	uint32_t next_sequence; /* every old record has an earlier one */
	/* libext2fs passes on only a number. This is why its last I/O failed, if one has. */
	struct error io_error;
};

static inline struct ext *ext_of(struct fs *fs)
{
	return container_of(fs, struct ext, fs);
}

/* ext2fs_open2() on the source of @ext, read-only, with further EXT2_FLAG_ @flags. */
errcode_t ext_open_library(struct ext *ext, int flags, ext2_filsys *lib);

/* Sets @err from what libext2fs returned while it read @what. Returns -1. */
int ext_fail(const struct ext *ext, errcode_t code, const char *what, struct error *err);

/* Notes any doubt that the journal gives. */
int ext_check_journal(struct ext *ext, struct error *err);

/* Adds the blocks of an internal journal, but for its superblock. */
int ext_find_journal(const struct ext *ext, struct extent_set *blocks, struct error *err);

int ext_find_old_records(struct fs *fs, struct old_records *records, struct error *err);
bool ext_records_are_old(struct fs *fs, const uint8_t *own, const uint8_t *other,
			 size_t length_bytes);
int ext_walk_free(struct fs *fs, fs_free_fn *fn, void *ctx, struct error *err);
int ext_survey(struct fs *fs, struct survey *survey, struct error *err);

#endif
