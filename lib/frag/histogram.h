/* Extents, free or of files, counted by their length in power-of-two bins. */
#ifndef LIB_FRAG_HISTOGRAM_H
#define LIB_FRAG_HISTOGRAM_H

#include <json.h>

#include "lib/base/error.h"

#define HISTOGRAM_BINS 64

/* Bin i counts the extents of at least 2^i and under 2^(i+1) bytes. */
struct histogram {
	uint64_t extents[HISTOGRAM_BINS];
	uint64_t bytes[HISTOGRAM_BINS];
};

/* The bins from @first up to, and not including, @end. All zeros is none. */
struct bin_range {
	uint32_t first, end;
};

static inline uint64_t bin_from_bytes(uint32_t bin)
{
	return UINT64_C(1) << bin;
}

/* Counts @count extents of @length_bytes, which is not 0. */
void histogram_add(struct histogram *histogram, uint64_t length_bytes, uint64_t count);

void histogram_merge(struct histogram *histogram, const struct histogram *other);

uint64_t histogram_extents(const struct histogram *histogram);
uint64_t histogram_bytes(const struct histogram *histogram);

/* Widens @range until it holds every bin of @histogram that is not empty. */
void histogram_cover(const struct histogram *histogram, struct bin_range *range);

/* The mean of log2(a bin's lower bound), weighted by bytes; NAN if there are no extents. */
double histogram_centre(const struct histogram *histogram);

/*
 * The earth mover's distance between the two distributions of bytes: how many bins, that is
 * doublings of length, the average byte must move to turn one into the other. NAN if just one of
 * them is empty.
 */
double histogram_distance(const struct histogram *a, const struct histogram *b);

/* The share of the bytes that are in the wrong bin: half the sum of the shares' differences. */
double histogram_misplaced(const struct histogram *a, const struct histogram *b);

/* A list of { from, extents, bytes }, without the empty bins. */
struct json_object *histogram_to_json(const struct histogram *histogram);

/* Reads the list at @path in @root, and refuses bins whose figures contradict each other. */
int histogram_from_json(struct histogram *histogram, const struct json_object *root,
			const char *path, struct error *err);

#endif
