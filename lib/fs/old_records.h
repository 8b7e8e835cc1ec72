/*
 * The old records in a clean journal, which an image need not store. They are no gaps: recovery
 * tells where a journal ends by what follows the last record, so a restore must put something there
 * that cannot pass for a new one, as the records of an earlier benchmark would.
 */
#ifndef LIB_FS_OLD_RECORDS_H
#define LIB_FS_OLD_RECORDS_H

#include "lib/fs/fs.h"

/* All zeros is none. */
struct old_records {
	struct extent_set zeroed;  /* may become zeros, as mkfs leaves them: ext's */
	struct extent_set stamped; /* each sector must keep its cycle stamp: XFS's */
};

/* Adds those of @fs. There are none while it is in doubt. */
int fs_find_old_records(struct fs *fs, struct old_records *records, struct error *err);

void old_records_free(struct old_records *records);

/* @src with nothing but the stamps in the ranges @stamped. Both must outlive it. */
int old_records_source(struct block_source **out, struct block_source *src,
		       const struct extent_set *stamped, struct error *err);

/*
 * For @other, a copy of @fs: sets *@are_old unless it has something in @ranges, which lie among
 * the old records, that a crash could replay.
 */
int fs_judge_records(struct fs *fs, struct block_source *other, const struct extent_set *ranges,
		     bool *are_old, struct error *err);

#endif
