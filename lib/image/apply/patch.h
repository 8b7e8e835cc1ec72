/*
 * What a target should hold, once ranges and the gap policy are applied to an image. Restoring
 * and comparing both work from this, so they cannot disagree.
 */
#ifndef LIB_IMAGE_APPLY_PATCH_H
#define LIB_IMAGE_APPLY_PATCH_H

#include "lib/image/apply/restore.h"
#include "lib/image/chunk/walk.h"

/* The grain at which zeros are told from data, and equal from differing. */
#define PATCH_BLOCK_BYTES (4 * KIB)

struct patch {
	struct chunk content;	  /* its data is within @wanted, and has no block of zeros */
	struct extent_set wanted; /* the bytes of the content's span that matter */
};

/* @worker is below FEED_MAX_WORKERS. The visitor may change both sets, and the bytes. */
typedef int patch_visit_fn(void *ctx, uint32_t worker, struct patch *patch, struct error *err);

struct patch_walk {
	const struct extent_set *ranges; /* NULL for the whole image */
	const struct restore_options *options;
	const struct device *target; /* if not NULL, the image must fit it */
	bool in_order;		     /* one patch at a time, ascending */
	bool uses_cache;
	patch_visit_fn *visit;
	chunk_leave_fn *leave; /* may be NULL */
	void *ctx;
};

int patch_walk_run(struct image *image, const struct patch_walk *walk, struct error *err);

/* Adds what may be other than zero in @dev, as far as that is worth finding out for @ranges. */
int patch_find_populated(const struct device *dev, const struct extent_set *ranges,
			 struct extent_set *populated, struct error *err);

/* The GAP_UNIT_BYTES that GAPS_FILL puts at @offset_bytes. */
void patch_fill_unit(uint8_t *unit, uint64_t offset_bytes);

#endif
