/* What is known of one file system at one moment, whether measured just now or saved. */
#ifndef LIB_MEASURE_RESULT_H
#define LIB_MEASURE_RESULT_H

#include "lib/frag/free_map.h"
#include "lib/frag/free_summary.h"
#include "lib/layout/summary.h"
#include "lib/measure/geometry.h"

#define RESULT_FORMAT "agekit-fragstat"
#define RESULT_VERSION 1
#define MAX_WARNINGS 16

/* All zeros is one that knows nothing. */
struct result {
	uint32_t partition; /* of the target; or 0 */
	char fs[32];
	uint64_t block_bytes;
	uint64_t size_bytes;
	uint64_t device_bytes;	    /* under a mount, whose size leaves out fixed metadata; or 0 */
	uint64_t stated_free_bytes; /* by pasted text whose rows add up to something else; or 0 */
	uint64_t realtime_bytes;    /* of an XFS; in neither the size nor the free space */
	bool has_free, has_files;
	bool stale;   /* the figures come from maps that are in doubt; a warning says why */
	bool partial; /* pasted text lists only some of the free space, so it tells no fullness */
	struct geometry geometry;
	struct free_summary free;
	struct free_map map; /* may have no cells */
	struct file_summary files;
	char view[16]; /* how the files were reached; or empty */
	/* They are saved with the figures, so that whoever reads those is warned too. */
	char warnings[MAX_WARNINGS][512];
	size_t nr_warnings;
};

/* A repeated warning is kept once. */
void result_warn(struct result *result, const char *fmt, ...) PRINTF_LIKE(2, 3);

/* A whole document, with its format and version. */
struct json_object *result_to_json(const struct result *result, const char *target);

/* Fills an empty @result, which the caller frees in any case. The caller checks the version. */
int result_from_json(struct result *result, const struct json_object *doc, struct error *err);

void result_free(struct result *result);

#endif
