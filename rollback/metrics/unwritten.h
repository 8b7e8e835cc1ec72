/* Whether a run read unwritten extents: those read as zeros, without any I/O. */
#ifndef ROLLBACK_METRICS_UNWRITTEN_H
#define ROLLBACK_METRICS_UNWRITTEN_H

#include <time.h>

#include "lib/base/error.h"

struct unwritten_reads {
	uint64_t bytes;
	char example[256]; /* one of the files */
};

/*
 * Looks for signs of such reads on the file system at @path, which was mounted at @mounted and has
 * just been synced: their pages in the cache or, for direct reads, a file's time of access. It
 * stops at @enough_bytes, or after five seconds.
 */
void unwritten_find_reads(struct unwritten_reads *reads, const char *path, struct timespec mounted,
			  uint64_t enough_bytes);

#endif
