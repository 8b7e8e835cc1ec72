/* Durations counted in narrow bins, for percentiles that are within 2% in constant space. */
#ifndef AGER_TIMELINE_LATENCY_H
#define AGER_TIMELINE_LATENCY_H

#include <json.h>

#include "lib/base/error.h"

#define LATENCY_STEP_BITS 5 /* each doubling is cut into 32 bins */
#define LATENCY_MAX_BITS 42 /* longer than this, 73 minutes, is counted in the last bin */
#define LATENCY_NR_BINS ((LATENCY_MAX_BITS - LATENCY_STEP_BITS + 1) << LATENCY_STEP_BITS)

/* All zeros is an empty one. */
struct latencies {
	uint64_t count;
	uint64_t max_ns;
	uint64_t bins[LATENCY_NR_BINS];
};

void latencies_add(struct latencies *latencies, uint64_t nanoseconds);

/* Adds @from to @to, and empties it. */
void latencies_move(struct latencies *to, struct latencies *from);

/* The least duration that @share of them do not exceed. There must be one. */
uint64_t latencies_percentile_ns(const struct latencies *latencies, double share);

/* { count, p50, p90, p99, max }, in seconds. */
struct json_object *latencies_to_json(const struct latencies *latencies);

/* { max_ns, bins }, where bins has a [bin, count] for each that is not empty. */
struct json_object *latencies_save(const struct latencies *latencies);

/* Into an empty @latencies. */
int latencies_load(struct latencies *latencies, const struct json_object *json, struct error *err);

#endif
