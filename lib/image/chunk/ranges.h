/* Looking at one stretch of a large extent set, in a time that does not depend on the rest. */
#ifndef LIB_IMAGE_CHUNK_RANGES_H
#define LIB_IMAGE_CHUNK_RANGES_H

#include "lib/extent/extent_set.h"

/* In all of these, a NULL @set stands for every byte. */

/* Replaces @out with the part of @set that is within @span. */
int ranges_within(struct extent_set *out, const struct extent_set *set, struct extent span,
		  struct error *err);

/* The first byte of @set at or after @offset_bytes, or UINT64_MAX. */
uint64_t ranges_next(const struct extent_set *set, uint64_t offset_bytes);

/* Whether @set is so much of a file that finding all the file's holes first will pay. */
bool ranges_justify_hole_search(const struct extent_set *set, uint64_t size_bytes);

/* What @a and @b have in common. If that is nothing, it does not start before it ends. */
static inline struct extent extent_overlap(struct extent a, struct extent b)
{
	return (struct extent){ max_u64(a.start_bytes, b.start_bytes),
				min_u64(a.end_bytes, b.end_bytes) };
}

#endif
