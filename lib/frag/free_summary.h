/* The measure of free-space fragmentation that all four programs report. */
#ifndef LIB_FRAG_FREE_SUMMARY_H
#define LIB_FRAG_FREE_SUMMARY_H

#include <json.h>

#include "lib/fs/fs.h"

#define HISTOGRAM_BINS 64

/* Bin i counts the extents of at least 2^i and under 2^(i+1) bytes. */
struct histogram {
	uint64_t extents[HISTOGRAM_BINS];
	uint64_t bytes[HISTOGRAM_BINS];
};

struct free_summary {
	uint64_t bytes;
	uint64_t extents;
	uint64_t min_bytes, median_bytes, max_bytes;
	uint64_t aligned_2m_bytes; /* in whole, aligned 2 MiB runs */
	struct histogram histogram;
};

/* Of an open file system; of whatever is on @src; of the one mounted at @path. */
int free_summary_of_fs(struct free_summary *summary, struct fs *fs, struct error *err);
int free_summary_of_source(struct free_summary *summary, struct block_source *src,
			   struct error *err);
int free_summary_of_mount(struct free_summary *summary, const char *path, struct error *err);

/* The value of the "free" key, wherever it appears. */
struct json_object *free_summary_to_json(const struct free_summary *summary);
int free_summary_from_json(struct free_summary *summary, const struct json_object *json,
			   struct error *err);

#endif
