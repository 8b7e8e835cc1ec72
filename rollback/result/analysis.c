#include "rollback/result/analysis.h"

#include <inttypes.h>
#include <math.h>
#include <stdarg.h>
#include <stdlib.h>

#include "lib/text/metric.h"
#include "rollback/result/surroundings.h"
#include "rollback/stats/ratio.h"
#include "rollback/stats/steadiness.h"

/* Of those that single runs gave. Each run keeps its own. */
#define MAX_GATHERED_WARNINGS 40

struct analysis {
	struct result *result;
	struct json_object *warnings;
	double *series, *reference; /* a value for each round */
};

static PRINTF_LIKE(3, 4) void warn(const struct analysis *self, uint32_t image, const char *fmt,
				   ...)
{
	char text[512];
	va_list args;

	va_start(args, fmt);
	vsnprintf(text, sizeof(text), fmt, args);
	va_end(args);
	result_put_warning(self->result, image, text, self->warnings);
}

/* NULL unless that run is counted. */
static struct json_object *metrics_of(const struct result *result, uint32_t image, uint32_t round)
{
	const struct json_object *run = result_run(result, image, round);

	return run_failure(run) ? NULL : json_member(run, "metrics");
}

static void note_names(const struct json_object *metrics, struct json_object *seen)
{
	if (!metrics)
		return;
	json_object_object_foreach(metrics, name, value)
		if (value && !json_member(seen, name))
			json_put_bool(seen, name, true);
}

/* As the runs have them, but those that only later runs have stay among their kind. */
static void list_metrics(const struct analysis *self)
{
	static const char *const kinds[] = { "seconds", "cpu_seconds", "device.", "fio.", NULL };
	const struct result *result = self->result;
	struct json_object *names = json_put_array(result->doc, "metric_names");
	struct json_object *seen = json_object_new_object();

	for (uint32_t image = 0; image < result->nr_images; image++)
		for (uint32_t round = 1; round <= result->nr_rounds; round++)
			note_names(metrics_of(result, image, round), seen);
	for (size_t kind = 0; seen && kind < ARRAY_SIZE(kinds); kind++) {
		json_object_object_foreach(seen, name, value)
			if (value && json_length(names) < MAX_METRICS &&
			    (metric_is_built_in(name) ?
				     kinds[kind] && starts_with(name, kinds[kind]) :
				     !kinds[kind]))
				json_put_string(names, NULL, name);
	}
	if (seen && json_object_object_length(seen) > MAX_METRICS)
		json_put_format(self->warnings, NULL,
				"the metrics beyond the limit of %d are not summarised",
				MAX_METRICS);
	json_object_put(seen);
}

const char *metric_at(const struct result *result, size_t index)
{
	return json_text(json_item(json_member(result->doc, "metric_names"), index));
}

/* Returns how many runs are counted, with the metric or without. */
static size_t fill_series(double *series, const struct result *result, uint32_t image,
			  const char *metric)
{
	size_t count = 0;

	for (uint32_t round = 1; round <= result->nr_rounds; round++) {
		const struct json_object *metrics = metrics_of(result, image, round);

		series[round - 1] = json_number(json_member(metrics, metric));
		count += metrics != NULL;
	}
	return count;
}

static void warn_of_unsteadiness(const struct analysis *self, uint32_t image, const char *metric,
				 const struct summary *summary, const struct steadiness *steadiness)
{
	const bool cancels = result_is_comparison(self->result) && self->result->is_paired;

	if (steadiness->nr_outliers)
		warn(self, image,
		     "%s has %zu outlier%s, the worst in run %zu: %s against a median of %s; try a quieter machine%s",
		     metric, steadiness->nr_outliers, steadiness->nr_outliers > 1 ? "s" : "",
		     steadiness->worst_outlier + 1,
		     format_metric(metric, self->series[steadiness->worst_outlier]).text,
		     format_metric(metric, summary->median).text,
		     steadiness->worst_outlier ? "" : ", or --warmup");
	if (steadiness->drift != 0)
		warn(self, image,
		     "%s drifts by %+.0f%% over the rounds, as when a drive warms or throttles%s; try --warmup",
		     metric, 100 * steadiness->drift,
		     cancels ? "; the ratio cancels what the images share of that" : "");
}

static int put_summary(const struct analysis *self, uint32_t image, const char *metric,
		       size_t nr_counted, struct error *err)
{
	const struct result *result = self->result;
	struct steadiness steadiness;
	struct json_object *item;
	struct summary summary;

	if (summarise(&summary, self->series, result->nr_rounds, err) ||
	    steadiness_of(&steadiness, self->series, result->nr_rounds, err))
		return -1;
	/* A run without requests has no size of them, and that is no news. */
	if (summary.count < nr_counted &&
	    !(starts_with(metric, "device.") && strstr(metric, "_size")))
		warn(self, image, "%s is missing from %zu of %zu runs, which its figures leave out",
		     metric, nr_counted - summary.count, nr_counted);
	if (!summary.count)
		return 0;
	item = json_put_object(json_member(result->subjects[image], "summary"), metric);
	json_put_u64(item, "count", summary.count);
	json_put_double(item, "mean", summary.mean);
	json_put_double(item, "stddev", summary.stddev);
	json_put_double(item, "median", summary.median);
	json_put_double(item, "min", summary.min);
	json_put_double(item, "max", summary.max);
	json_put_u64(item, "outliers", steadiness.nr_outliers);
	json_put_double(item, "drift", steadiness.drift);
	if (metric_is_headline(metric))
		warn_of_unsteadiness(self, image, metric, &summary, &steadiness);
	return 0;
}

static int put_ratio(const struct analysis *self, uint32_t image, const char *metric,
		     struct error *err)
{
	const struct result *result = self->result;
	struct json_object *item;
	struct ratio ratio;

	/* The reference's values pair with themselves in any order. */
	if (ratio_estimate(&ratio, self->series, self->reference, result->nr_rounds,
			   result->is_paired || image == result->reference ? PAIRED : UNPAIRED,
			   err))
		return -1;
	if (!ratio.nr_rounds)
		return 0;
	item = json_put_object(json_member(result->subjects[image], "ratios"), metric);
	json_put_double(item, "value", ratio.value);
	json_put_double(item, "low", ratio.low);
	json_put_double(item, "high", ratio.high);
	json_put_u64(item, "rounds", ratio.nr_rounds);
	return 0;
}

static int analyse_metric(const struct analysis *self, const char *metric, struct error *err)
{
	const struct result *result = self->result;

	fill_series(self->reference, result, result->reference, metric);
	for (uint32_t image = 0; image < result->nr_images; image++) {
		const size_t nr_counted = fill_series(self->series, result, image, metric);

		if (put_summary(self, image, metric, nr_counted, err) ||
		    (result_is_comparison(result) && put_ratio(self, image, metric, err)))
			return -1;
	}
	return 0;
}

static void gather_warnings(const struct analysis *self, uint32_t image)
{
	const struct result *result = self->result;
	struct json_object *seen = json_object_new_object();
	size_t nr_played = 0, nr_failed = 0;

	for (uint32_t round = 1; seen && round <= result->nr_rounds; round++) {
		const struct json_object *run = result_run(result, image, round);
		const struct json_object *warnings = json_member(run, "warnings");

		nr_played += run != NULL;
		nr_failed += run_failure(run) != NULL;
		for (size_t i = 0; i < json_length(warnings); i++) {
			const char *text = json_text(json_item(warnings, i));

			if (!text || json_member(seen, text) ||
			    json_object_object_length(seen) == MAX_GATHERED_WARNINGS)
				continue;
			json_put_bool(seen, text, true);
			result_put_warning(result, image, text, self->warnings);
		}
	}
	json_object_put(seen);
	if (nr_failed && nr_played > 1)
		warn(self, image, "%zu of %zu runs failed, and no figure includes them", nr_failed,
		     nr_played);
}

/* A scan costs the benchmark nothing, and a trace a little for each write. */
static void warn_of_tracers(const struct analysis *self)
{
	const struct result *result = self->result;
	const char *first = NULL;

	for (size_t i = 0; i < (size_t)result->nr_images * result->nr_rounds; i++) {
		const char *tracer = json_text(json_member(result->runs[i], "tracer"));

		if (first && tracer && strcmp(first, tracer) != 0) {
			json_put_format(
				self->warnings, NULL,
				"some runs were traced by %s and some by %s, whose costs differ; name one by --tracer",
				first, tracer);
			return;
		}
		first = first ? first : tracer;
	}
}

int analyse(struct result *result, struct error *err)
{
	struct analysis self = { result, .series = calloc(result->nr_rounds, 2 * sizeof(double)) };
	int ret;

	if (!self.series)
		return error_no_memory(err);
	self.reference = self.series + result->nr_rounds;
	json_put_bool(result->doc, "finished",
		      result->nr_runs == (size_t)result->nr_images * result->nr_rounds);
	self.warnings = json_put_array(result->doc, "warnings");
	for (size_t i = 0; i < json_length(result->notices); i++)
		json_put(self.warnings, NULL, json_object_get(json_item(result->notices, i)));
	for (uint32_t image = 0; image < result->nr_images; image++) {
		gather_warnings(&self, image);
		json_put_object(result->subjects[image], "summary");
		if (result_is_comparison(result))
			json_put_object(result->subjects[image], "ratios");
	}
	warn_of_tracers(&self);
	ret = surroundings_sum_up(result, self.warnings, err);
	list_metrics(&self);
	for (size_t i = 0; !ret && metric_at(result, i); i++)
		ret = analyse_metric(&self, metric_at(result, i), err);
	if (!ret && result_is_comparison(result))
		findings_put(result->doc);
	free(self.series);
	return ret;
}

struct metric_figures figures_of(const struct result *result, uint32_t image, const char *metric)
{
	struct metric_figures figures = metric_figures_of(result->subjects[image], metric);

	figures.count = fmax(figures.count, 0);
	return figures;
}
