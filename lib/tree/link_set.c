#include "lib/tree/link_set.h"

#include <stdlib.h>

#include "lib/base/array.h"

int link_set_meet_inode(struct link_set *set, dev_t devno, uint64_t inode, struct error *err)
{
	const uint64_t bit = UINT64_C(1) << inode % 64;
	uint64_t *bitmap_number, *word;

	if (u64_map_at(&set->devices, devno, &bitmap_number, err))
		return -1;
	if (!*bitmap_number) {
		if (array_reserve(set->bitmaps, set->capacity, set->nr_bitmaps + 1, err))
			return -1;
		set->bitmaps[set->nr_bitmaps++] = (struct u64_map){ 0 };
		*bitmap_number = set->nr_bitmaps;
	}
	if (u64_map_at(&set->bitmaps[*bitmap_number - 1], inode / 64, &word, err))
		return -1;
	if (*word & bit)
		return 1;
	*word |= bit;
	return 0;
}

int link_set_meet(struct link_set *set, const struct stat *st, struct error *err)
{
	return st->st_nlink > 1 ? link_set_meet_inode(set, st->st_dev, st->st_ino, err) : 0;
}

void link_set_free(struct link_set *set)
{
	for (size_t i = 0; i < set->nr_bitmaps; i++)
		u64_map_free(&set->bitmaps[i]);
	free(set->bitmaps);
	u64_map_free(&set->devices);
	*set = (struct link_set){ 0 };
}
