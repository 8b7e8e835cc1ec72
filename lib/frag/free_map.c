#include "lib/frag/free_map.h"

#include <math.h>

#include "lib/frag/histogram.h"
#include "lib/text/jsonio.h"

#define SMALLEST_CELL_BYTES KIB
#define SHARE_STEPS 100.0

static void double_cells(struct free_map *map)
{
	for (size_t i = 0; i < MAP_MAX_CELLS / 2; i++) {
		const struct map_cell *pair = &map->cells[2 * i];

		map->cells[i] = (struct map_cell){ pair[0].free_bytes + pair[1].free_bytes,
						   pair[0].moment + pair[1].moment };
	}
	memset(map->cells + MAP_MAX_CELLS / 2, 0, sizeof(map->cells) / 2);
	map->cell_bytes *= 2;
}

void free_map_extend(struct free_map *map, uint64_t size_bytes)
{
	if (size_bytes <= map->size_bytes)
		return;
	map->size_bytes = size_bytes;
	map->cell_bytes = max_u64(map->cell_bytes, SMALLEST_CELL_BYTES);
	while (free_map_nr_cells(map) > MAP_MAX_CELLS)
		double_cells(map);
}

void free_map_add(struct free_map *map, uint64_t offset_bytes, uint64_t length_bytes)
{
	uint32_t bin, shift;

	if (!length_bytes || !range_fits(offset_bytes, length_bytes, INT64_MAX))
		return;
	free_map_extend(map, offset_bytes + length_bytes);
	bin = log2_floor(length_bytes);
	shift = log2_floor(map->cell_bytes);
	while (length_bytes) {
		const uint64_t cell = offset_bytes >> shift;
		const uint64_t part = min_u64(length_bytes, ((cell + 1) << shift) - offset_bytes);

		map->cells[cell].free_bytes += (double)part;
		map->cells[cell].moment += (double)part * bin;
		offset_bytes += part;
		length_bytes -= part;
	}
}

size_t free_map_nr_cells(const struct free_map *map)
{
	return map->cell_bytes ? (size_t)div_round_up(map->size_bytes, map->cell_bytes) : 0;
}

/* The last cell may be short. */
static double bytes_in_cell(const struct free_map *map, size_t cell)
{
	return (double)min_u64(map->cell_bytes, map->size_bytes - cell * map->cell_bytes);
}

double free_map_share(const struct free_map *map, size_t cell)
{
	return fmin(map->cells[cell].free_bytes / bytes_in_cell(map, cell), 1);
}

uint32_t free_map_run_bin(const struct free_map *map, size_t cell)
{
	const struct map_cell *at = &map->cells[cell];

	return at->free_bytes > 0 ? (uint32_t)lround(at->moment / at->free_bytes) : 0;
}

static double rounded_share(double share)
{
	if (share > 0 && share < 1)
		return fmin(fmax(round(share * SHARE_STEPS), 1), SHARE_STEPS - 1) / SHARE_STEPS;
	return share;
}

/* Indented, the two lists would take two thousand lines. */
static void keep_on_one_line(struct json_object *list)
{
	char *text = strdup(json_object_to_json_string_ext(list, JSON_C_TO_STRING_PLAIN));

	if (text)
		json_object_set_serializer(list, json_object_userdata_to_json_string, text,
					   json_object_free_userdata);
}

struct json_object *free_map_to_json(const struct free_map *map)
{
	struct json_object *json = json_object_new_object(), *shares, *bins;

	json_put_u64(json, "size", map->size_bytes);
	json_put_u64(json, "cell_bytes", map->cell_bytes);
	shares = json_put_array(json, "free_share");
	bins = json_put_array(json, "run_log2");
	for (size_t cell = 0; cell < free_map_nr_cells(map); cell++) {
		json_put_double(shares, NULL, rounded_share(free_map_share(map, cell)));
		json_put_u64(bins, NULL, free_map_run_bin(map, cell));
	}
	if (shares && bins) {
		keep_on_one_line(shares);
		keep_on_one_line(bins);
	}
	return json;
}

static bool number_within(const struct json_object *list, size_t index, double most, double *value)
{
	const struct json_object *item = json_object_array_get_idx(list, index);

	*value = json_object_get_double(item);
	return (json_object_is_type(item, json_type_int) ||
		json_object_is_type(item, json_type_double)) &&
	       *value >= 0 && *value <= most;
}

int free_map_from_json(struct free_map *map, const struct json_object *json, struct error *err)
{
	struct json_object *shares, *bins;
	size_t nr_cells;

	if (json_get_u64(json, "size", &map->size_bytes, err) ||
	    json_get_u64(json, "cell_bytes", &map->cell_bytes, err) ||
	    json_get_array(json, "free_share", &shares, err) ||
	    json_get_array(json, "run_log2", &bins, err))
		return error_wrap(err, "map");
	nr_cells = free_map_nr_cells(map);
	if (!nr_cells || nr_cells > MAP_MAX_CELLS ||
	    map->cell_bytes > UINT64_MAX / MAP_MAX_CELLS / 2)
		return error_set(err, EINVAL, "map: size and cell_bytes must give 1 to %d cells",
				 MAP_MAX_CELLS);
	if (json_object_array_length(shares) != nr_cells ||
	    json_object_array_length(bins) != nr_cells)
		return error_set(err, EINVAL, "map: each list must have %zu cells", nr_cells);
	for (size_t cell = 0; cell < nr_cells; cell++) {
		double share, bin;

		if (!number_within(shares, cell, 1, &share) ||
		    !number_within(bins, cell, HISTOGRAM_BINS - 1, &bin))
			return error_set(err, EINVAL, "map: cell %zu is out of range", cell);
		map->cells[cell].free_bytes = share * bytes_in_cell(map, cell);
		map->cells[cell].moment = map->cells[cell].free_bytes * bin;
	}
	return 0;
}
