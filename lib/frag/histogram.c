#include "lib/frag/histogram.h"

#include <inttypes.h>
#include <math.h>

#include "lib/text/jsonio.h"

void histogram_add(struct histogram *histogram, uint64_t length_bytes, uint64_t count)
{
	const uint32_t bin = log2_floor(length_bytes);

	histogram->extents[bin] += count;
	histogram->bytes[bin] += count * length_bytes;
}

void histogram_merge(struct histogram *histogram, const struct histogram *other)
{
	for (uint32_t bin = 0; bin < HISTOGRAM_BINS; bin++) {
		histogram->extents[bin] += other->extents[bin];
		histogram->bytes[bin] += other->bytes[bin];
	}
}

static uint64_t sum(const uint64_t bins[HISTOGRAM_BINS])
{
	uint64_t total = 0;

	for (uint32_t bin = 0; bin < HISTOGRAM_BINS; bin++)
		total += bins[bin];
	return total;
}

uint64_t histogram_extents(const struct histogram *histogram)
{
	return sum(histogram->extents);
}

uint64_t histogram_bytes(const struct histogram *histogram)
{
	return sum(histogram->bytes);
}

void histogram_cover(const struct histogram *histogram, struct bin_range *range)
{
	for (uint32_t bin = 0; bin < HISTOGRAM_BINS; bin++) {
		if (!histogram->extents[bin])
			continue;
		if (!range->end || bin < range->first)
			range->first = bin;
		if (bin >= range->end)
			range->end = bin + 1;
	}
}

double histogram_centre(const struct histogram *histogram)
{
	const uint64_t total_bytes = histogram_bytes(histogram);
	double moment = 0;

	for (uint32_t bin = 0; bin < HISTOGRAM_BINS; bin++)
		moment += (double)bin * (double)histogram->bytes[bin];
	return total_bytes ? moment / (double)total_bytes : NAN;
}

/* In one dimension the distance is the area between the two cumulative distributions. */
double histogram_distance(const struct histogram *a, const struct histogram *b)
{
	const uint64_t a_bytes = histogram_bytes(a), b_bytes = histogram_bytes(b);
	uint64_t a_so_far = 0, b_so_far = 0;
	double area = 0;

	if (!a_bytes || !b_bytes)
		return a_bytes == b_bytes ? 0 : NAN;
	for (uint32_t bin = 0; bin < HISTOGRAM_BINS; bin++) {
		a_so_far += a->bytes[bin];
		b_so_far += b->bytes[bin];
		area += fabs((double)a_so_far / (double)a_bytes -
			     (double)b_so_far / (double)b_bytes);
	}
	return area;
}

double histogram_misplaced(const struct histogram *a, const struct histogram *b)
{
	const uint64_t a_bytes = histogram_bytes(a), b_bytes = histogram_bytes(b);
	double total = 0;

	if (!a_bytes || !b_bytes)
		return a_bytes != b_bytes;
	for (uint32_t bin = 0; bin < HISTOGRAM_BINS; bin++)
		total += fabs((double)a->bytes[bin] / (double)a_bytes -
			      (double)b->bytes[bin] / (double)b_bytes);
	return total / 2;
}

struct json_object *histogram_to_json(const struct histogram *histogram)
{
	struct json_object *list = json_object_new_array();

	for (uint32_t bin = 0; bin < HISTOGRAM_BINS; bin++) {
		struct json_object *item;

		if (!histogram->extents[bin])
			continue;
		item = json_put_object(list, NULL);
		json_put_u64(item, "from", bin_from_bytes(bin));
		json_put_u64(item, "extents", histogram->extents[bin]);
		json_put_u64(item, "bytes", histogram->bytes[bin]);
	}
	return list;
}

static int read_bin(struct histogram *histogram, const struct json_object *item, struct error *err)
{
	uint64_t from, extents, bytes;
	uint32_t bin;

	if (json_get_u64(item, "from", &from, err) ||
	    json_get_u64(item, "extents", &extents, err) ||
	    json_get_u64(item, "bytes", &bytes, err))
		return -1;
	if (!from || (from & (from - 1)))
		return error_set(err, EINVAL, "\"from\" is %" PRIu64 ", not a power of two", from);
	bin = log2_floor(from);
	if (histogram->extents[bin])
		return error_set(err, EINVAL, "a second bin starts at %" PRIu64, from);
	if (extents ? bytes < extents || log2_floor(bytes / extents) != bin : bytes != 0)
		return error_set(err, EINVAL,
				 "%" PRIu64 " extents in the bin from %" PRIu64
				 " cannot hold %" PRIu64 " bytes",
				 extents, from, bytes);
	if (!range_fits(histogram_bytes(histogram), bytes, INT64_MAX))
		return error_set(err, EINVAL, "the bins hold more than the limit of 2^63 bytes");
	histogram->extents[bin] = extents;
	histogram->bytes[bin] = bytes;
	return 0;
}

int histogram_from_json(struct histogram *histogram, const struct json_object *root,
			const char *path, struct error *err)
{
	struct json_object *list;

	*histogram = (struct histogram){ 0 };
	if (json_get_array(root, path, &list, err))
		return -1;
	for (size_t i = 0; i < json_object_array_length(list); i++)
		if (read_bin(histogram, json_object_array_get_idx(list, i), err))
			return error_wrap(err, "%s[%zu]", path, i);
	return 0;
}
