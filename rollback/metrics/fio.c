#include "rollback/metrics/fio.h"

#include <math.h>

#define SIGNATURE "\"fio version\""

/* "mixed" stands for the others under --unified_rw_reporting. */
static const char *const directions[] = { "read", "write", "trim", "mixed" };

static const struct percentile {
	const char *key, *name;
} percentiles[] = { { "50.000000", "p50_seconds" }, { "99.000000", "p99_seconds" } };

/* Jobs that run side by side add up. Phases, which follow each other, count by their length. */
struct rate {
	double iops, bytes_per_second;
	double milliseconds;
};

struct total {
	struct rate phase, all;
	double bytes;
	double latency_seconds[ARRAY_SIZE(percentiles)];
	size_t nr_with_latency[ARRAY_SIZE(percentiles)];
	size_t nr_jobs, nr_phases;
};

static double number_at(const struct json_object *object, const char *key)
{
	return json_number(json_member(object, key));
}

static void end_phase(struct total *total)
{
	const struct rate phase = total->phase;
	struct rate *all = &total->all;
	double weight;

	if (phase.milliseconds == 0)
		return;
	total->nr_phases++;
	all->milliseconds += phase.milliseconds;
	weight = phase.milliseconds / all->milliseconds;
	all->iops += (phase.iops - all->iops) * weight;
	all->bytes_per_second += (phase.bytes_per_second - all->bytes_per_second) * weight;
	total->phase = (struct rate){ 0 };
}

static void add_job(struct total *total, const struct json_object *figures)
{
	const struct json_object *latencies = json_find(figures, "clat_ns.percentile");

	if (!(number_at(figures, "io_bytes") > 0))
		return;
	total->nr_jobs++;
	total->bytes += number_at(figures, "io_bytes");
	total->phase.iops += number_at(figures, "iops");
	total->phase.bytes_per_second += number_at(figures, "bw_bytes");
	total->phase.milliseconds =
		fmax(total->phase.milliseconds, fmax(number_at(figures, "runtime"), 1));
	if (!latencies)
		latencies = json_find(figures, "lat_ns.percentile");
	for (size_t i = 0; i < ARRAY_SIZE(percentiles); i++) {
		const double seconds = number_at(latencies, percentiles[i].key) / 1e9;

		total->nr_with_latency[i] += seconds > 0;
		total->latency_seconds[i] = fmax(total->latency_seconds[i], seconds);
	}
}

/* The JSON does not show --stonewall, but that starts a group. */
static bool starts_phase(const struct json_object *job, const struct json_object *previous)
{
	struct json_object *awaited = json_find(job, "job options.wait_for");

	/* The copies that --numjobs makes have the options of the first, and run beside it. */
	return number_at(job, "groupid") != number_at(previous, "groupid") ||
	       (awaited &&
		!json_object_equal(awaited, json_find(previous, "job options.wait_for")));
}

static void set(struct metrics *metrics, const char *direction, const char *figure, double value)
{
	char name[MAX_METRIC_NAME_BYTES + 1];

	snprintf(name, sizeof(name), "fio.%s.%s", direction, figure);
	metrics_set(metrics, name, value);
}

/* Returns the bytes moved. */
static double add_direction(const struct json_object *report, const char *direction,
			    struct metrics *metrics)
{
	const struct json_object *jobs = json_member(report, "jobs"), *previous = NULL;
	struct total total = { 0 };

	for (size_t i = 0; i < json_length(jobs); i++) {
		const struct json_object *job = json_object_array_get_idx(jobs, i);

		if (starts_phase(job, previous))
			end_phase(&total);
		add_job(&total, json_member(job, direction));
		previous = job;
	}
	end_phase(&total);
	if (!total.nr_jobs)
		return 0;
	if (total.nr_phases > 1)
		metrics_warn(
			metrics,
			"fio has several groups with %s I/O; its rates are averaged over them, as if each had waited for the last",
			direction);
	set(metrics, direction, "iops", total.all.iops);
	set(metrics, direction, "bytes_per_second", total.all.bytes_per_second);
	for (size_t i = 0; i < ARRAY_SIZE(percentiles); i++) {
		if (total.nr_with_latency[i] < total.nr_jobs)
			continue;
		set(metrics, direction, percentiles[i].name, total.latency_seconds[i]);
		if (total.nr_jobs > 1)
			metrics_warn(
				metrics,
				"fio reports several jobs apart, so each latency percentile is that of the slowest; fio --group_reporting gives those of all together");
	}
	return total.bytes;
}

/* Where the last report starts, or NULL. */
static const char *find_report(const char *text)
{
	const char *last = NULL;

	for (const char *at = text; (at = strstr(at, SIGNATURE)); at++) {
		const char *before = at;

		while (before > text && strchr(" \t\n", before[-1]))
			before--;
		if (before > text && before[-1] == '{')
			last = before - 1;
	}
	return last;
}

bool fio_find_metrics(const char *text, struct metrics *metrics, double *read_bytes)
{
	const char *start = find_report(text);
	struct json_object *report;

	if (!start)
		return false;
	/* Unlike json_parse(), this minds nothing that follows. */
	report = json_tokener_parse(start);
	if (!json_length(json_member(report, "jobs")))
		metrics_warn(
			metrics,
			"fio's JSON is cut short, broken by other output, or lists no jobs, so its metrics are missing");
	for (size_t i = 0; i < ARRAY_SIZE(directions); i++) {
		const double bytes = add_direction(report, directions[i], metrics);

		if (i == 0)
			*read_bytes += bytes;
	}
	json_object_put(report);
	return true;
}
