/*
 * Aligning the twin's long free extents as the reference's are. ext4 looks first for a run that is
 * aligned to its own length, so a few blocks either way decide where a large file goes.
 */
#ifndef AGER_LIKE_ALIGNMENT_H
#define AGER_LIKE_ALIGNMENT_H

#include "lib/extent/extent_set.h"

struct alignment {
	double share; /* of the free bytes, that is to be in aligned runs of 2 MiB */
	uint64_t block_bytes;
	uint64_t max_shift_bytes;
};

/* Shifts some of @holes, the longest first. They stay apart, in order and inside @room. */
int alignment_apply(const struct alignment *alignment, struct extent_set *holes,
		    const struct extent_set *room, struct error *err);

#endif
