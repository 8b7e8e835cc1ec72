/* What is known to have been written to a device, and whether that is everything. */
#ifndef ROLLBACK_DIRTY_DIRTY_H
#define ROLLBACK_DIRTY_DIRTY_H

#include "lib/extent/extent_set.h"

/* All zeros is an empty set that nothing casts doubt on. */
struct dirty_set {
	struct extent_set ranges;
	char doubt[512]; /* why a write may be missing from the ranges, or empty */
};

static inline bool dirty_is_complete(const struct dirty_set *dirty)
{
	return !*dirty->doubt;
}

/* Marks @dirty as incomplete. The first reason stands. */
void dirty_doubt(struct dirty_set *dirty, const char *fmt, ...) PRINTF_LIKE(2, 3);

void dirty_free(struct dirty_set *dirty);

#endif
