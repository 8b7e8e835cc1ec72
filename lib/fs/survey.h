/*
 * A survey records what each range of a file system is used for. fs_find_gaps() and
 * fs_find_file_data() are worked out from it, by the same rules for every type.
 */
#ifndef LIB_FS_SURVEY_H
#define LIB_FS_SURVEY_H

#include "lib/fs/fs.h"

/* A range may have several uses, as when files share it. The one that keeps the most wins. */
enum range_use {
	USE_FREE,      /* to find it under any of the next three as well is damage */
	USE_UNWRITTEN, /* allocated to a user's file, and read as zeros without any I/O */
	USE_FILE_DATA,
	USE_OTHER,
	USE_RESERVED, /* never a gap, though the file system's tools may count it as free */
	USE_STALE, /* a part of USE_OTHER that is never read, as in a table that is not yet used */
	NR_RANGE_USES,
};

struct survey;

/* A range that is not within the file system is damage. A range never added is no gap. */
int survey_add(struct survey *survey, enum range_use use, uint64_t offset_bytes,
	       uint64_t length_bytes, struct error *err);

/* If so, every byte of live metadata must be added as USE_OTHER; otherwise USE_STALE is not wanted.
 */
bool survey_is_of_metadata(const struct survey *survey);

/*
 * Adds all of the source but its live metadata: the files' contents, and every range that might
 * still hold a former file's. Fails where fs_find_file_data() does.
 */
int fs_find_all_but_metadata(struct fs *fs, struct extent_set *rest, struct error *err);

#endif
