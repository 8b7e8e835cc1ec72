/* The measure of fragmentation within files, and between them. */
#ifndef LIB_LAYOUT_SUMMARY_H
#define LIB_LAYOUT_SUMMARY_H

#include "lib/layout/layout.h"
#include "lib/tree/left_out.h"

#define MAX_WORST_FILES 1000

struct worst_file {
	char *path;
	uint64_t extents;
	uint64_t bytes;
};

/* All zeros is the summary of no files. A file with hard links counts once. */
struct file_summary {
	uint64_t count;
	uint64_t empty; /* those of them with no extent: no bytes, or only a hole */
	/* Those with bytes but no extent in the figures; each is also in one of the next three. */
	uint64_t unmeasured;
	uint64_t pending, unsized, without_fiemap; /* as struct file_layout explains them */
	uint64_t contiguous, inline_files, compressed, realtime;
	uint64_t unreadable; /* files and directories, which are not in the count */
	struct left_out left_out;
	uint64_t extents;
	uint64_t unwritten_bytes, pending_bytes, realtime_bytes;
	/* In blocks that were counted before, for another file or another part of the same. */
	uint64_t shared_bytes;
	bool knows_sharing;
	/* Blocks that follow another of their file, and those of them that lie elsewhere. */
	uint64_t later_blocks, jumps;
	/* The same for all the files laid end to end, in the order of the walk. */
	uint64_t walk_later_blocks, walk_jumps;
	uint64_t walk_end_bytes; /* where the last block so far ends; 0 before the first */
	uint64_t walk_device;	 /* and on which device */
	struct histogram extent_sizes;
	struct worst_file *worst; /* the most extents first, and only files with several */
	size_t nr_worst;
	size_t worst_capacity;
};

/* Counts the next file of the walk, all but its extent sizes, and keeps @max_worst worst files. */
int file_summary_add(struct file_summary *summary, const struct file_layout *layout,
		     const char *path, size_t max_worst, struct error *err);

void file_summary_free(struct file_summary *summary);

/* The bytes that are counted again, and the rest; NAN where that is not known. */
double files_shared_bytes(const struct file_summary *summary);
double files_distinct_bytes(const struct file_summary *summary);

/* Each of these is NAN where it would divide by zero. The first two are of files with extents. */
double files_extents_per_file(const struct file_summary *summary);
double files_contiguous_share(const struct file_summary *summary);
/*
 * Smith and Seltzer's aggregate layout score: the share of blocks that directly follow their
 * file's previous block. First blocks, and so files of one block, do not count.
 */
double files_layout_score(const struct file_summary *summary);
/* The same, where a file's first block is to follow the last of the file before it. */
double files_walk_layout_score(const struct file_summary *summary);

/* Calls @fn for each thing that the figures leave out, or that they cannot be read without. */
void file_summary_warn(const struct file_summary *summary, warning_fn *fn, void *ctx);

/* The value of the "files" key. Free @summary even if reading fails. */
struct json_object *file_summary_to_json(const struct file_summary *summary);
int file_summary_from_json(struct file_summary *summary, const struct json_object *json,
			   struct error *err);

#endif
