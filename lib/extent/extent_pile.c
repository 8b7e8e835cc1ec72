#include "lib/extent/extent_pile.h"

#include <stdlib.h>

#include "lib/base/array.h"

/* A fold is linear in the set, so it waits for at least this many ranges, or as many as the set
 * has. */
#define MIN_FOLD_RANGES 4096

static int compare_starts(const void *a, const void *b)
{
	return compare_u64(&((const struct extent *)a)->start_bytes,
			   &((const struct extent *)b)->start_bytes);
}

static int fold(struct extent_pile *pile, struct error *err)
{
	struct extent_set sorted = { 0 };
	int ret = 0;

	if (!pile->nr_loose)
		return 0;
	qsort(pile->loose, pile->nr_loose, sizeof(*pile->loose), compare_starts);
	for (size_t i = 0; i < pile->nr_loose && !ret; i++)
		ret = extent_set_add(&sorted, pile->loose[i].start_bytes,
				     extent_bytes(&pile->loose[i]), err);
	if (!ret)
		ret = extent_set_union(&pile->folded, &pile->folded, &sorted, err);
	if (!ret)
		pile->nr_loose = 0;
	extent_set_free(&sorted);
	return ret;
}

int extent_pile_add(struct extent_pile *pile, uint64_t offset_bytes, uint64_t length_bytes,
		    struct error *err)
{
	/* The set takes what is in order directly, and refuses what overflows. */
	if (offset_bytes >= extent_set_end(&pile->folded) ||
	    !range_fits(offset_bytes, length_bytes, UINT64_MAX))
		return extent_set_add(&pile->folded, offset_bytes, length_bytes, err);
	if (extent_set_covers(&pile->folded, offset_bytes, length_bytes))
		return 0;
	if (array_reserve(pile->loose, pile->loose_capacity, pile->nr_loose + 1, err))
		return -1;
	pile->loose[pile->nr_loose++] =
		(struct extent){ offset_bytes, offset_bytes + length_bytes };
	return pile->nr_loose < max_u64(MIN_FOLD_RANGES, pile->folded.count) ? 0 : fold(pile, err);
}

int extent_pile_drain(struct extent_pile *pile, struct extent_set *set, struct error *err)
{
	if (fold(pile, err) || extent_set_union(set, set, &pile->folded, err))
		return -1;
	extent_pile_free(pile);
	return 0;
}

void extent_pile_free(struct extent_pile *pile)
{
	extent_set_free(&pile->folded);
	free(pile->loose);
	*pile = (struct extent_pile){ 0 };
}
