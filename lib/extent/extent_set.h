/* A sorted set of byte ranges: free space, stored ranges and dirty blocks are all of this type. */
#ifndef LIB_EXTENT_EXTENT_SET_H
#define LIB_EXTENT_EXTENT_SET_H

#include "lib/base/error.h"

/* The bytes from @start_bytes up to, and not including, @end_bytes. */
struct extent {
	uint64_t start_bytes;
	uint64_t end_bytes;
};

/* The extents ascend, none is empty and no two touch. All zeros is the empty set. */
struct extent_set {
	struct extent *extents;
	size_t count;
	size_t capacity;
};

#define extent_set_for_each(e, set)                     \
	for (const struct extent *(e) = (set)->extents; \
	     (e) && (e) < (set)->extents + (set)->count; (e)++)

static inline uint64_t extent_bytes(const struct extent *extent)
{
	return extent->end_bytes - extent->start_bytes;
}

/* Leaves the empty set. */
void extent_set_free(struct extent_set *set);

/*
 * Adds a range. Quick in ascending order, linear otherwise: for many ranges in no order, use an
 * extent_pile. A range that passes 2^64 is an error.
 */
int extent_set_add(struct extent_set *set, uint64_t offset_bytes, uint64_t length_bytes,
		   struct error *err);

/* Adds what another set, @from, has within @window, moved so that the window starts at @to_bytes.
 */
int extent_set_add_moved(struct extent_set *set, const struct extent_set *from,
			 struct extent window, uint64_t to_bytes, struct error *err);

uint64_t extent_set_bytes(const struct extent_set *set);

/* The end of the last extent, or 0. */
uint64_t extent_set_end(const struct extent_set *set);

/* The index of the first extent that ends after @offset_bytes, or the count if none does. */
size_t extent_set_find(const struct extent_set *set, uint64_t offset_bytes);

/* Whether every byte of the range is in the set, and whether any is. */
bool extent_set_covers(const struct extent_set *set, uint64_t offset_bytes, uint64_t length_bytes);
bool extent_set_overlaps(const struct extent_set *set, uint64_t offset_bytes,
			 uint64_t length_bytes);

/*
 * Each of these replaces the valid set @out, which may be one of its inputs, and leaves it
 * unchanged on failure. All take linear time.
 */
int extent_set_union(struct extent_set *out, const struct extent_set *a, const struct extent_set *b,
		     struct error *err);
int extent_set_intersect(struct extent_set *out, const struct extent_set *a,
			 const struct extent_set *b, struct error *err);
int extent_set_subtract(struct extent_set *out, const struct extent_set *a,
			const struct extent_set *b, struct error *err);
int extent_set_copy(struct extent_set *out, const struct extent_set *set, struct error *err);
/* The bytes below @size_bytes that are not in @set. */
int extent_set_invert(struct extent_set *out, const struct extent_set *set, uint64_t size_bytes,
		      struct error *err);
/* The bytes of @set below @size_bytes. */
int extent_set_clip(struct extent_set *out, const struct extent_set *set, uint64_t size_bytes,
		    struct error *err);

/* Moves each edge to a multiple of @unit_bytes: outwards, or inwards. */
void extent_set_widen(struct extent_set *set, uint64_t unit_bytes);
void extent_set_narrow(struct extent_set *set, uint64_t unit_bytes);

#endif
