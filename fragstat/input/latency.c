#include "fragstat/input/latency.h"

#include "fragstat/input/values.h"

const char *const latency_keys[NR_LATENCY_MEASURES] = { "count", "p50", "p90", "p99", "max" };

int latency_from_json(double figures[NR_LATENCY_MEASURES], const struct json_object *json,
		      struct error *err)
{
	if (get_amount(json, latency_keys[LATENCY_COUNT], &figures[LATENCY_COUNT], err))
		return -1;
	for (size_t measure = LATENCY_P50; measure < NR_LATENCY_MEASURES; measure++)
		if (get_optional_amount(json, latency_keys[measure], &figures[measure], err))
			return -1;
	return 0;
}

int latency_check_kind(const char *name, size_t nr_kinds, struct error *err)
{
	if (nr_kinds < MAX_OP_KINDS && strlen(name) < OP_KIND_BYTES)
		return 0;
	return error_set(err, E2BIG, "the limit is %d kinds of operation, with names of %d bytes",
			 MAX_OP_KINDS, OP_KIND_BYTES - 1);
}
