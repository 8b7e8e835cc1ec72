/* The latencies of one kind of operation, as ager writes them. */
#ifndef FRAGSTAT_INPUT_LATENCY_H
#define FRAGSTAT_INPUT_LATENCY_H

#include <json.h>

#include "lib/base/error.h"

#define MAX_OP_KINDS 24
#define OP_KIND_BYTES 32

enum latency_measure {
	LATENCY_COUNT,
	LATENCY_P50,
	LATENCY_P90,
	LATENCY_P99,
	LATENCY_MAX,
	NR_LATENCY_MEASURES,
};

/* Their keys in JSON. All but the count are in seconds. */
extern const char *const latency_keys[NR_LATENCY_MEASURES];

/* A missing figure is NAN; the count must be there. */
int latency_from_json(double figures[NR_LATENCY_MEASURES], const struct json_object *json,
		      struct error *err);

/* Fails unless there is room for a kind of this @name after @nr_kinds others. */
int latency_check_kind(const char *name, size_t nr_kinds, struct error *err);

#endif
