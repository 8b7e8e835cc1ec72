/* The measure of free-space fragmentation that all four programs report. */
#ifndef LIB_FRAG_FREE_SUMMARY_H
#define LIB_FRAG_FREE_SUMMARY_H

#include "lib/base/u64_map.h"
#include "lib/frag/histogram.h"
#include "lib/fs/fs.h"

#define HUGE_RUN_BYTES (2 * MIB)

struct free_summary {
	uint64_t bytes;
	uint64_t extents;
	/* Of an even number of extents, the median is the shorter of the middle two. */
	uint64_t min_bytes, median_bytes, max_bytes;
	uint64_t aligned_2m_bytes; /* in whole, aligned 2 MiB runs */
	struct histogram histogram;
	/* Known only by its bins: there is no median or aligned figure, and an unknown length is 0.
	 */
	bool is_coarse;
};

/*
 * A summary in the making; all zeros is an empty one. Its memory follows the number of different
 * lengths, which is at most the square root of twice the number of blocks.
 */
struct free_tally {
	struct u64_map count_by_length;
	uint64_t aligned_2m_bytes;
};

/* The part of an extent that is in whole, aligned 2 MiB runs. */
uint64_t free_aligned_2m_bytes(uint64_t offset_bytes, uint64_t length_bytes);

/* An fs_free_fn whose @ctx is a struct free_tally. */
int free_tally_add(void *ctx, uint64_t offset_bytes, uint64_t length_bytes, struct error *err);

/* Fills @summary, and releases @tally. */
void free_tally_finish(struct free_tally *tally, struct free_summary *summary);

/* Of an open file system. The caller must heed @fs->doubt. */
int free_summary_of_fs(struct free_summary *summary, struct fs *fs, struct error *err);

/* Of whatever is on @src. Fails with ESTALE where its maps are in doubt (a dirty journal). */
int free_summary_of_source(struct free_summary *summary, struct block_source *src,
			   struct error *err);

/* Of the file system mounted at @path, which is synced first so that nothing is pending. */
int free_summary_of_mount(struct free_summary *summary, const char *path, struct error *err);

/* The mean length of an extent, and the share of bytes in aligned 2 MiB runs; 0 with none free. */
uint64_t free_mean_bytes(const struct free_summary *summary);
double free_aligned_2m_share(const struct free_summary *summary);

/* @bytes, one of the lengths in @summary, or NAN if it is not known. */
double free_known_bytes(const struct free_summary *summary, uint64_t bytes);

/* The value of the "free" key, wherever it appears. Reading refuses figures that disagree. */
struct json_object *free_summary_to_json(const struct free_summary *summary);
int free_summary_from_json(struct free_summary *summary, const struct json_object *json,
			   struct error *err);

#endif
