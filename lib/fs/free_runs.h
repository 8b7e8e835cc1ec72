/* Turns ascending pieces of free space, or bitmaps of it, into whole free extents. */
#ifndef LIB_FS_FREE_RUNS_H
#define LIB_FS_FREE_RUNS_H

#include "lib/fs/fs.h"

/* Set @fn and @ctx, and leave the rest zero. */
struct free_runs {
	fs_free_fn *fn;
	void *ctx;
	uint64_t total_bytes;  /* of all the pieces so far */
	struct extent pending; /* the next piece may lengthen it */
};

/* An fs_free_fn whose context is a struct free_runs. */
int free_runs_add(void *ctx, uint64_t offset_bytes, uint64_t length_bytes, struct error *err);

/*
 * Adds the clear bits among the first @nr_bits of @bitmap, which is padded to whole 64-bit words.
 * Each stands for @unit_bytes; the first, the lowest of its byte, for those at @offset_bytes.
 */
int free_runs_add_bitmap(struct free_runs *runs, const uint8_t *bitmap, uint64_t nr_bits,
			 uint64_t offset_bytes, uint64_t unit_bytes, struct error *err);

/* Hands over the last extent. */
int free_runs_finish(struct free_runs *runs, struct error *err);

#endif
