/* The result of `ager run`: what was done, and how near it came to its profile. */
#ifndef FRAGSTAT_INPUT_AGING_H
#define FRAGSTAT_INPUT_AGING_H

#include "fragstat/input/latency.h"

#define MAX_FIT_BINS 4096

enum fit_kind {
	FIT_AGE,
	FIT_SIZE,
	FIT_DEPTH,
	NR_FITS,
};

/* "age", "size" and "depth". */
extern const char *const fit_names[NR_FITS];

struct fit_bin {
	double value;
	double target, achieved; /* shares of the files */
};

struct fit {
	struct fit_bin *bins;
	size_t nr_bins;
	double rmse;
};

struct run_latency {
	char kind[OP_KIND_BYTES];
	double figures[NR_LATENCY_MEASURES];
};

/* All zeros is none. A number that the result lacks is NAN. */
struct aging {
	bool is_known;
	char workload[32], profile[128], stop[32];
	double ops, files, overwrites, fullness, seconds;
	struct fit fits[NR_FITS];
	struct run_latency latencies[MAX_OP_KINDS]; /* of all operations after latency_from_ops */
	size_t nr_latencies;
	double latency_from_ops;
};

/* Replaces @aging, which the caller frees in any case. */
int aging_from_json(struct aging *aging, const struct json_object *doc, struct error *err);

void aging_free(struct aging *aging);

#endif
