/*
 * A survey records what each range of a file system is used for. fs_find_gaps() and
 * fs_find_file_data() are worked out from it, by the same rules for every type.
 */
#ifndef LIB_FS_SURVEY_H
#define LIB_FS_SURVEY_H

#include "lib/base/error.h"

/* A range may have several uses, as when files share it. The one that keeps the most wins. */
enum range_use {
	USE_FREE,      /* to find it under any of the next three as well is damage */
	USE_UNWRITTEN, /* allocated to a user's file, and read as zeros without any I/O */
	USE_FILE_DATA,
	USE_OTHER,
	USE_RESERVED, /* never a gap, though the file system's tools may count it as free */
	NR_RANGE_USES,
};

struct survey;

/* A range that is not within the file system is damage. A range never added is kept. */
int survey_add(struct survey *survey, enum range_use use, uint64_t offset_bytes,
	       uint64_t length_bytes, struct error *err);

#endif
