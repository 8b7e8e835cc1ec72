/* Choosing the twin's free extents: each one's length and place. No I/O. */
#ifndef AGER_LIKE_PLACEMENT_H
#define AGER_LIKE_PLACEMENT_H

#include "ager/like/guide.h"
#include "ager/like/wanted.h"
#include "lib/extent/extent_set.h"

/* The most that is held for each extent: by placement_choose(), or in the sets that follow. */
#define PLACEMENT_BYTES_PER_EXTENT 96

/*
 * Fills the empty set @holes with extents inside @room, whose edges are whole blocks. What a bin
 * finds no room for goes to the next shorter one.
 */
int placement_choose(struct extent_set *holes, const struct wanted *wanted,
		     const struct extent_set *room, const struct guide *guide, uint64_t seed,
		     struct error *err);

#endif
