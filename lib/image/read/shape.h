/*
 * A stretch of an image in place of the whole: one partition, or as much as a smaller device takes;
 * and with a GPT's backup moved to the end of another disk.
 */
#ifndef LIB_IMAGE_READ_SHAPE_H
#define LIB_IMAGE_READ_SHAPE_H

#include "lib/disk/gpt.h"
#include "lib/image/chunk/walk.h"

/* All zeros is a closed one. Only @body is in the whole image's offsets. */
struct shape {
	struct extent body; /* what comes from the whole image, and goes to offset 0 */
	struct gpt_move move;
	uint64_t least_bytes; /* a pipe may end before @body does, but not before this */
	/* Set by shape_settle(): */
	uint64_t size_bytes;
	struct extent_set gaps;
	struct block_source source;
	struct block_source *slice; /* NULL, and no @source, if the whole has none */
};

/* Call it after each change. @whole may be NULL. @name must outlive the shape. */
int shape_settle(struct shape *shape, struct block_source *whole, const struct extent_set *gaps,
		 const char *name, struct error *err);
void shape_free(struct shape *shape);

/* Whether the whole image has the same bytes in @range, at the same offsets. */
bool shape_leaves(const struct shape *shape, struct extent range);

/* Fills the empty @needed with what a walk over @ranges (NULL for all) must read of the whole. */
int shape_find_needs(const struct shape *shape, const struct extent_set *ranges,
		     struct extent_set *needed, struct error *err);

/*
 * As chunk_walk_run(), from a @feed of the whole image. @walk has only one of the two visits. It
 * never sees what lies between the body and the backup.
 */
int shape_walk_run(const struct shape *shape, const struct chunk_walk *walk,
		   struct chunk_feed *feed, struct error *err);

/* For a pipe that has ended at @end_bytes, within the body: ends the body there, and visits the
 * backup. */
int shape_walk_finish(struct shape *shape, const struct chunk_walk *walk, uint64_t end_bytes,
		      struct error *err);

#endif
