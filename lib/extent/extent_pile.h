/*
 * Gathers ranges that come in no order into an extent set, in logarithmic time for each. They are
 * folded in as they come, so memory follows the size of the set and not the number of ranges.
 */
#ifndef LIB_EXTENT_EXTENT_PILE_H
#define LIB_EXTENT_EXTENT_PILE_H

#include "lib/extent/extent_set.h"

/* All zeros is an empty pile. */
struct extent_pile {
	struct extent_set folded;
	struct extent *loose;
	size_t nr_loose;
	size_t loose_capacity;
};

int extent_pile_add(struct extent_pile *pile, uint64_t offset_bytes, uint64_t length_bytes,
		    struct error *err);

/* Adds the pile's ranges to @set, and on success leaves the pile empty. */
int extent_pile_drain(struct extent_pile *pile, struct extent_set *set, struct error *err);

void extent_pile_free(struct extent_pile *pile);

#endif
