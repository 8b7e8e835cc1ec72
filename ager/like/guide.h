/* Where on the device each free extent belongs, by the reference's map or else evenly. */
#ifndef AGER_LIKE_GUIDE_H
#define AGER_LIKE_GUIDE_H

#include "lib/base/rng.h"
#include "lib/extent/extent_set.h"
#include "lib/frag/free_map.h"

/* Places are in bytes of the twin's device. */
struct guide {
	size_t nr_cells;
	double cell_bytes, size_bytes;
	struct map_cell owed[MAP_MAX_CELLS]; /* the free space that each has yet to get */
	bool is_clear[MAP_MAX_CELLS];	     /* wholly free in the map, and given nothing yet */
	double given_bytes[MAP_MAX_CELLS];
	double used_before[MAP_MAX_CELLS + 1];
};

/* @map, which may have no cells, is stretched by @scale, and is to get @free_bytes in all. */
void guide_start(struct guide *guide, const struct free_map *map, double scale, uint64_t size_bytes,
		 uint64_t free_bytes);

/*
 * Finds the longest free run in the map that is of @bin, spans a whole cell and was not yet given.
 * Its length is only as exact as the map.
 */
bool guide_find_run(const struct guide *guide, uint32_t bin, struct extent *run);

/* The cell in which an extent had best start. Ask for the longest extents first. */
size_t guide_choose(const struct guide *guide, uint64_t length_bytes, struct rng *rng);

/* Where in @cell it starts. */
uint64_t guide_offset(const struct guide *guide, size_t cell, uint64_t length_bytes,
		      struct rng *rng);

/* Counts an extent as given at @wish_bytes, though the twin's metadata moved it to @offset_bytes.
 */
void guide_give(struct guide *guide, uint64_t wish_bytes, uint64_t offset_bytes,
		uint64_t length_bytes);

/* Once all are given: works out guide_used_before(), the bytes below an offset that are in use. */
void guide_finish(struct guide *guide);
double guide_used_before(const struct guide *guide, uint64_t offset_bytes);

#endif
