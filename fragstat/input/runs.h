/* The result of `rollback run`: the repeats of one benchmark. */
#ifndef FRAGSTAT_INPUT_RUNS_H
#define FRAGSTAT_INPUT_RUNS_H

#include <json.h>

#include "fragstat/quantity.h"

#define MAX_RUNS 100000

enum run_measure {
	RUN_COMMAND_SECONDS,
	RUN_DIRTY_BYTES,
	RUN_RESTORED_BYTES,
	RUN_ROLLBACK_SECONDS,
	RUN_FREE_EXTENTS_BEFORE,
	RUN_FREE_EXTENTS_AFTER,
	NR_RUN_MEASURES,
};

extern const struct run_measure_info {
	const char *path; /* within a run's JSON */
	const char *key;
	const char *title;
	enum unit unit;
} run_measures[NR_RUN_MEASURES];

struct run {
	char tracer[16];
	double exit_status;
	bool failed;
	double values[NR_RUN_MEASURES]; /* NAN where the result lacks one */
};

/* All zeros is none. */
struct runs {
	struct run *items;
	size_t count;
};

/* Of the runs that succeeded: a benchmark that failed early is not a quick one. */
struct spread {
	size_t count;
	double min, mean, max;
	double deviation; /* the sample standard deviation; NAN for fewer than two */
};

/* Whether an item of "runs" is not to be counted. Its command may yet have ended with 0. */
bool run_has_failed(const struct json_object *item);

/* Fills an empty @runs, which the caller frees in any case. */
int runs_from_json(struct runs *runs, const struct json_object *doc, struct error *err);

struct spread runs_spread(const struct runs *runs, enum run_measure measure);

void runs_free(struct runs *runs);

#endif
