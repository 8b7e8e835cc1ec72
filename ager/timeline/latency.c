#include "ager/timeline/latency.h"

#include <math.h>

#include "lib/text/jsonio.h"

#define NR_STEPS (1U << LATENCY_STEP_BITS)
/* A double holds any count up to this. */
#define MAX_COUNT (UINT64_C(1) << 53)

/* A duration is cut down to its leading bits. The shortest have a bin each. */
static uint32_t bin_of(uint64_t nanoseconds)
{
	const uint32_t shift = log2_floor(nanoseconds | NR_STEPS) - LATENCY_STEP_BITS;

	return (uint32_t)min_u64(shift * NR_STEPS + (nanoseconds >> shift), LATENCY_NR_BINS - 1);
}

static uint64_t middle_of(uint32_t bin)
{
	const uint32_t shift = bin < NR_STEPS ? 0 : bin / NR_STEPS - 1;

	return ((uint64_t)(bin - shift * NR_STEPS) << shift) + (UINT64_C(1) << shift) / 2;
}

void latencies_add(struct latencies *latencies, uint64_t nanoseconds)
{
	latencies->count++;
	latencies->max_ns = max_u64(latencies->max_ns, nanoseconds);
	latencies->bins[bin_of(nanoseconds)]++;
}

void latencies_move(struct latencies *to, struct latencies *from)
{
	if (!from->count)
		return;
	to->count += from->count;
	to->max_ns = max_u64(to->max_ns, from->max_ns);
	for (uint32_t bin = 0; bin < LATENCY_NR_BINS; bin++)
		to->bins[bin] += from->bins[bin];
	*from = (struct latencies){ 0 };
}

uint64_t latencies_percentile_ns(const struct latencies *latencies, double share)
{
	const uint64_t rank = (uint64_t)ceil(share * (double)latencies->count);
	uint64_t counted = 0;

	for (uint32_t bin = 0; bin < LATENCY_NR_BINS - 1 && rank < latencies->count; bin++) {
		counted += latencies->bins[bin];
		if (counted && counted >= rank)
			return min_u64(middle_of(bin), latencies->max_ns);
	}
	return latencies->max_ns;
}

struct json_object *latencies_to_json(const struct latencies *latencies)
{
	static const struct {
		const char *key;
		double share;
	} figures[] = { { "p50", 0.5 }, { "p90", 0.9 }, { "p99", 0.99 }, { "max", 1 } };
	struct json_object *json = json_object_new_object();

	json_put_u64(json, "count", latencies->count);
	for (size_t i = 0; i < ARRAY_SIZE(figures); i++)
		json_put_double(json, figures[i].key,
				(double)latencies_percentile_ns(latencies, figures[i].share) / 1e9);
	return json;
}

struct json_object *latencies_save(const struct latencies *latencies)
{
	struct json_object *json = json_object_new_object(), *bins;

	json_put_u64(json, "max_ns", latencies->max_ns);
	bins = json_put_array(json, "bins");
	for (uint32_t bin = 0; bin < LATENCY_NR_BINS; bin++) {
		struct json_object *pair;

		if (!latencies->bins[bin])
			continue;
		pair = json_put_array(bins, NULL);
		json_put_u64(pair, NULL, bin);
		json_put_u64(pair, NULL, latencies->bins[bin]);
	}
	return json;
}

int latencies_load(struct latencies *latencies, const struct json_object *json, struct error *err)
{
	struct json_object *bins;

	if (json_get_u64(json, "max_ns", &latencies->max_ns, err) ||
	    json_get_array(json, "bins", &bins, err))
		return -1;
	for (size_t i = 0; i < json_object_array_length(bins); i++) {
		const struct json_object *pair = json_object_array_get_idx(bins, i);
		uint64_t bin, count;

		if (!json_object_is_type(pair, json_type_array) ||
		    json_object_array_length(pair) != 2)
			return error_set(err, EINVAL, "item %zu is not a bin and a count", i + 1);
		bin = json_object_get_uint64(json_object_array_get_idx(pair, 0));
		count = json_object_get_uint64(json_object_array_get_idx(pair, 1));
		if (bin >= LATENCY_NR_BINS || count > MAX_COUNT - latencies->count)
			return error_set(err, ERANGE, "item %zu is out of range", i + 1);
		latencies->bins[bin] += count;
		latencies->count += count;
	}
	return 0;
}
