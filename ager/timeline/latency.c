#include "ager/timeline/latency.h"

#include <math.h>

#include "lib/text/jsonio.h"

#define NR_STEPS (1U << LATENCY_STEP_BITS)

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
