#include "lib/base/u64_map.h"

#include <stdlib.h>

#include "lib/base/array.h"
#include "lib/base/rng.h"

#define FIRST_NR_SLOTS 64

/* The slot that holds @key, or the empty one where it belongs. */
static size_t *find_slot(const struct u64_map *map, uint64_t key)
{
	const size_t mask = map->nr_slots - 1;
	size_t at = (size_t)rng_mix(key) & mask;

	while (map->slots[at] && map->pairs[map->slots[at] - 1].key != key)
		at = (at + 1) & mask;
	return &map->slots[at];
}

static int double_slots(struct u64_map *map, struct error *err)
{
	const size_t nr_slots = map->nr_slots ? map->nr_slots * 2 : FIRST_NR_SLOTS;
	size_t *slots = calloc(nr_slots, sizeof(*slots));

	if (!slots)
		return error_no_memory(err);
	free(map->slots);
	map->slots = slots;
	map->nr_slots = nr_slots;
	for (size_t i = 0; i < map->count; i++)
		*find_slot(map, map->pairs[i].key) = i + 1;
	return 0;
}

int u64_map_at(struct u64_map *map, uint64_t key, uint64_t **value, struct error *err)
{
	size_t *slot;

	if (map->count * 2 >= map->nr_slots && double_slots(map, err))
		return -1;
	slot = find_slot(map, key);
	if (!*slot) {
		if (array_reserve(map->pairs, map->capacity, map->count + 1, err))
			return -1;
		map->pairs[map->count++] = (struct u64_pair){ .key = key };
		*slot = map->count;
	}
	*value = &map->pairs[*slot - 1].value;
	return 0;
}

void u64_map_free(struct u64_map *map)
{
	free(map->pairs);
	free(map->slots);
	*map = (struct u64_map){ 0 };
}
