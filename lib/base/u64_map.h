/* A hash table from one 64-bit number to another. */
#ifndef LIB_BASE_U64_MAP_H
#define LIB_BASE_U64_MAP_H

#include "lib/base/error.h"

struct u64_pair {
	uint64_t key;
	uint64_t value;
};

/* All zeros is an empty map. */
struct u64_map {
	struct u64_pair *pairs; /* in the order of their arrival */
	size_t count;
	size_t capacity;
	size_t *slots; /* each is 0, or an index into pairs plus 1 */
	size_t nr_slots;
};

/*
 * Points *@value at the value of @key, which starts as 0 if the key is new. The pointer holds
 * until the next call.
 */
int u64_map_at(struct u64_map *map, uint64_t key, uint64_t **value, struct error *err);

/* Leaves an empty map. */
void u64_map_free(struct u64_map *map);

#endif
