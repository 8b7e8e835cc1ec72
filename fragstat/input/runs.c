#include "fragstat/input/runs.h"

#include <stdlib.h>

#include "fragstat/input/values.h"
#include "lib/text/jsonio.h"

const struct run_measure_info run_measures[NR_RUN_MEASURES] = {
	{ "command_seconds", "command_seconds", "command time", UNIT_SECONDS },
	{ "dirty_bytes", "dirty_bytes", "bytes dirtied", UNIT_BYTES },
	{ "restored_bytes", "restored_bytes", "bytes restored", UNIT_BYTES },
	{ "rollback_seconds", "rollback_seconds", "rollback time", UNIT_SECONDS },
	{ "free_before.extents", "free_extents_before", "free extents before", UNIT_COUNT },
	{ "free_after.extents", "free_extents_after", "free extents after", UNIT_COUNT },
};

bool run_has_failed(const struct json_object *item)
{
	return json_number(json_member(item, "exit_status")) != 0 || json_member(item, "failure");
}

static int read_run(struct run *run, const struct json_object *item, struct error *err)
{
	run->failed = run_has_failed(item);
	get_optional_name(item, "tracer", run->tracer, sizeof(run->tracer));
	if (json_get_double(item, "exit_status", &run->exit_status, err))
		return -1;
	for (size_t measure = 0; measure < NR_RUN_MEASURES; measure++)
		if (get_optional_amount(item, run_measures[measure].path, &run->values[measure],
					err))
			return -1;
	return 0;
}

int runs_from_json(struct runs *runs, const struct json_object *doc, struct error *err)
{
	struct json_object *list;
	size_t count;

	if (json_get_array(doc, "runs", &list, err))
		return -1;
	count = json_object_array_length(list);
	if (!count || count > MAX_RUNS)
		return error_set(err, EINVAL, "holds %zu runs; it must be from 1 to %d", count,
				 MAX_RUNS);
	runs->items = calloc(count, sizeof(*runs->items));
	if (!runs->items)
		return error_no_memory(err);
	for (; runs->count < count; runs->count++)
		if (read_run(&runs->items[runs->count],
			     json_object_array_get_idx(list, runs->count), err))
			return error_wrap(err, "runs[%zu]", runs->count);
	return 0;
}

/* Welford's method, which does not lose a small spread in a large mean. */
struct spread runs_spread(const struct runs *runs, enum run_measure measure)
{
	struct spread spread = { .min = NAN, .mean = NAN, .max = NAN, .deviation = NAN };
	double mean = 0, squares = 0;

	for (size_t i = 0; i < runs->count; i++) {
		const double value = runs->items[i].values[measure], step = value - mean;

		if (runs->items[i].failed || isnan(value))
			continue;
		mean += step / (double)++spread.count;
		squares += step * (value - mean);
		spread.mean = mean;
		spread.min = fmin(spread.min, value);
		spread.max = fmax(spread.max, value);
	}
	if (spread.count > 1)
		spread.deviation = sqrt(squares / (double)(spread.count - 1));
	return spread;
}

void runs_free(struct runs *runs)
{
	free(runs->items);
	*runs = (struct runs){ 0 };
}
