#include "lib/tree/link_set.h"

#include <stdlib.h>

#include "lib/base/array.h"

int link_set_meet(struct link_set *set, const struct stat *st, struct error *err)
{
	uint64_t *map_number, *times_met;

	if (st->st_nlink < 2)
		return 0;
	if (u64_map_at(&set->devices, st->st_dev, &map_number, err))
		return -1;
	if (!*map_number) {
		if (array_reserve(set->inodes, set->capacity, set->nr_maps + 1, err))
			return -1;
		set->inodes[set->nr_maps++] = (struct u64_map){ 0 };
		*map_number = set->nr_maps;
	}
	if (u64_map_at(&set->inodes[*map_number - 1], st->st_ino, &times_met, err))
		return -1;
	return ++*times_met > 1;
}

void link_set_free(struct link_set *set)
{
	for (size_t i = 0; i < set->nr_maps; i++)
		u64_map_free(&set->inodes[i]);
	free(set->inodes);
	u64_map_free(&set->devices);
	*set = (struct link_set){ 0 };
}
