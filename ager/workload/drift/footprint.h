/*
 * The blocks that a file holds as it is written, cut and punched, so that a plan knows the fullness
 * without asking the file system.
 *
 * A copy-on-write file system gives each write an extent of its own, and frees an extent only once
 * no part of it is in use. There a file may hold far more than its size.
 */
#ifndef AGER_WORKLOAD_DRIFT_FOOTPRINT_H
#define AGER_WORKLOAD_DRIFT_FOOTPRINT_H

#include "lib/base/error.h"

/* The blocks from @start up to, and not including, @end. */
struct block_range {
	uint32_t start, end;
};

/* What is still in use of one extent. The pieces of an extent stand side by side. */
struct piece {
	struct block_range range;
	uint32_t extent_id, extent_blocks;
	bool unwritten; /* so that its first write stays in place */
};

/* All zeros is an empty one. */
struct footprint {
	struct piece *pieces;
	uint32_t nr_pieces;
	uint32_t nr_extents_made;
};

/* @range must be a hole. */
int footprint_allocate(struct footprint *print, struct block_range range, bool unwritten,
		       struct error *err);
int footprint_write(struct footprint *print, struct block_range range, bool copy_on_write,
		    struct error *err);
int footprint_cut(struct footprint *print, struct block_range range, struct error *err);

uint64_t footprint_blocks(const struct footprint *print, bool copy_on_write);

void footprint_free(struct footprint *print);

#endif
