#include "lib/image/chunk/ranges.h"

/* Finding the holes of a file costs less than reading this share of it. */
#define HOLE_SEARCH_DIVISOR 16

int ranges_within(struct extent_set *out, const struct extent_set *set, struct extent span,
		  struct error *err)
{
	out->count = 0;
	if (!set)
		return extent_set_add(out, span.start_bytes, extent_bytes(&span), err);
	for (size_t i = extent_set_find(set, span.start_bytes);
	     i < set->count && set->extents[i].start_bytes < span.end_bytes; i++) {
		const struct extent part = extent_overlap(set->extents[i], span);

		if (extent_set_add(out, part.start_bytes, extent_bytes(&part), err))
			return -1;
	}
	return 0;
}

uint64_t ranges_next(const struct extent_set *set, uint64_t offset_bytes)
{
	size_t i;

	if (!set)
		return offset_bytes;
	i = extent_set_find(set, offset_bytes);
	return i < set->count ? max_u64(set->extents[i].start_bytes, offset_bytes) : UINT64_MAX;
}

bool ranges_justify_hole_search(const struct extent_set *set, uint64_t size_bytes)
{
	return !set || extent_set_bytes(set) >= size_bytes / HOLE_SEARCH_DIVISOR;
}
