/* Where on a device the free space is, and how long its runs are there, in a few KiB. */
#ifndef LIB_FRAG_FREE_MAP_H
#define LIB_FRAG_FREE_MAP_H

#include <json.h>

#include "lib/base/error.h"

#define MAP_MAX_CELLS 1024

struct map_cell {
	double free_bytes;
	double moment; /* the sum, over its free bytes, of the histogram bin of their extent */
};

/* All zeros is an empty map. The cells double in size as often as the device needs. */
struct free_map {
	uint64_t cell_bytes;
	uint64_t size_bytes;
	struct map_cell cells[MAP_MAX_CELLS];
};

/* Makes the map reach at least to @size_bytes. */
void free_map_extend(struct free_map *map, uint64_t size_bytes);

void free_map_add(struct free_map *map, uint64_t offset_bytes, uint64_t length_bytes);

size_t free_map_nr_cells(const struct free_map *map);

/* The share of @cell that is free, and the bin of the extent that its typical free byte is in. */
double free_map_share(const struct free_map *map, size_t cell);
uint32_t free_map_run_bin(const struct free_map *map, size_t cell);

/* The value of the "map" key. Shares are rounded, but never to 0 or 1. */
struct json_object *free_map_to_json(const struct free_map *map);
int free_map_from_json(struct free_map *map, const struct json_object *json, struct error *err);

#endif
