/* Measuring every regular file under a directory. */
#ifndef LIB_LAYOUT_SCAN_H
#define LIB_LAYOUT_SCAN_H

#include "lib/base/progress.h"
#include "lib/layout/summary.h"

/*
 * Syncs the file system, so that delayed allocations have their places, and fills the empty
 * @summary, which the caller frees in any case. @progress, in files, may be NULL.
 */
int scan_files(struct file_summary *summary, const char *path, size_t max_worst,
	       struct progress *progress, struct error *err);

#endif
