/* What is known to have been written to a device, and whether that is everything. */
#ifndef ROLLBACK_DIRTY_DIRTY_H
#define ROLLBACK_DIRTY_DIRTY_H

#include "lib/extent/extent_set.h"

/* What might make the next recording complete. */
enum remedy {
	REMEDY_REOPEN = 1 << 0, /* the device is no longer as the tracer found it */
	REMEDY_OTHER_TRACER = 1 << 1,
	REMEDY_LARGER_BUFFER = 1 << 2,
	REMEDY_RECORD_READS = 1 << 3,
};

/* All zeros is an empty set that nothing casts doubt on. */
struct dirty_set {
	struct extent_set ranges;
	char doubt[512]; /* why a write may be missing from the ranges, or empty */
	uint32_t remedies;
};

static inline bool dirty_is_complete(const struct dirty_set *dirty)
{
	return !*dirty->doubt;
}

/* Marks @dirty as incomplete. The first reason stands. */
void dirty_doubt(struct dirty_set *dirty, const char *fmt, ...) PRINTF_LIKE(2, 3);

void dirty_free(struct dirty_set *dirty);

#endif
