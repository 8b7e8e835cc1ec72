#include "rollback/metrics/fio_figures.h"

#include <math.h>

/* More would crowd out the benchmark's other metrics. */
#define MAX_NAMED_GROUPS 16
/* Of the median. Below this, the time of submission is within the noise of a percentile. */
#define LEAST_SUBMISSION_SHARE 0.05

/* "mixed" stands for the others under --unified_rw_reporting. */
static const char *const directions[] = { "read", "write", "trim", "mixed" };

static const struct percentile {
	const char *key, *name;
} percentiles[] = { { "50.000000", "p50_seconds" }, { "99.000000", "p99_seconds" } };

struct report {
	const struct json_object *doc;
	struct metrics *metrics;
	struct json_object *jobs;	/* each once, in the order of their groups */
	const struct json_object *pool; /* fio --client's sum of them, if it is of their ends */
};

/* What was done, and in how long. Jobs that run side by side take as long as the longest. */
struct work {
	double bytes, requests, milliseconds;
};

static double number_at(const struct json_object *object, const char *path)
{
	return json_number(json_find(object, path));
}

/* The same, but 0 for what is missing. */
static double amount_at(const struct json_object *object, const char *path)
{
	return fmax(number_at(object, path), 0);
}

struct json_object *fio_jobs(const struct json_object *report)
{
	struct json_object *jobs = json_member(report, "jobs");

	return jobs ? jobs : json_member(report, "client_stats");
}

static bool has_option(const struct report *report, const struct json_object *job, const char *name)
{
	struct json_object *value = json_member(json_member(job, "job options"), name);

	if (!value)
		value = json_member(json_member(report->doc, "global options"), name);
	return value && !json_text_is(value, "0");
}

static bool is_pool(const struct json_object *job)
{
	return json_member(job, "hostname") &&
	       json_text_is(json_member(job, "jobname"), "All clients");
}

static struct json_object *list_of_server(struct json_object *servers,
					  const struct json_object *job)
{
	const char *host = json_text(json_member(job, "hostname"));
	struct json_object *list;
	char key[512];

	snprintf(key, sizeof(key), "%g %s", number_at(job, "port"), host ? host : "");
	list = json_member(servers, key);
	return list ? list : json_put_array(servers, key);
}

/* How many of the last of a server's @entries are its final report. */
static size_t count_final(const struct json_object *entries, size_t nr_before_pool, bool has_pool)
{
	const struct json_object *first = json_item(entries, 0);

	if (has_pool)
		return nr_before_pool;
	/* There is no sum of a single job. */
	return json_member(first, "hostname") ? 1 : json_length(entries);
}

static int compare_groups(const void *a, const void *b)
{
	const double first = amount_at(*(struct json_object *const *)a, "groupid");
	const double second = amount_at(*(struct json_object *const *)b, "groupid");

	return (first > second) - (first < second);
}

/*
 * With --client and --status-interval, fio lists every job again at each interval. Its sum follows
 * the first such listing, and so tells how many jobs each server has.
 */
static void list_jobs(struct report *report)
{
	const struct json_object *entries = fio_jobs(report->doc);
	struct json_object *servers = json_object_new_object(), *first = json_object_new_object();
	bool has_pool = false;

	for (size_t i = 0; servers && first && i < json_length(entries); i++) {
		struct json_object *job = json_item(entries, i);

		report->pool = is_pool(job) && !has_pool ? job : NULL;
		has_pool |= is_pool(job);
		if (is_pool(job))
			continue;
		json_put(list_of_server(servers, job), NULL, json_object_get(job));
		if (!has_pool)
			json_put(list_of_server(first, job), NULL, json_object_get(job));
	}
	if (servers) {
		json_object_object_foreach(servers, key, list) {
			const size_t length = json_length(list);
			const size_t count =
				count_final(list, json_length(json_member(first, key)), has_pool);

			if (count != length)
				metrics_warn(
					report->metrics,
					"fio --client lists more jobs than it sums, as with --status-interval or a server that failed; only the last of each server's reports counts");
			for (size_t i = length - count; i < length; i++)
				json_put(report->jobs, NULL, json_object_get(json_item(list, i)));
		}
	}
	json_object_array_sort(report->jobs, compare_groups);
	json_object_put(servers);
	json_object_put(first);
}

static void set(const struct report *report, const char *prefix, const char *figure, double value)
{
	char name[MAX_METRIC_NAME_BYTES + 1];

	snprintf(name, sizeof(name), "fio.%s.%s", prefix, figure);
	metrics_set(report->metrics, name, value);
}

static struct work work_of(const struct json_object *figures)
{
	/* Until 2.21, which brought io_kbytes, io_bytes was in KiB. */
	const bool in_kib = !json_member(figures, "io_kbytes") &&
			    !json_member(figures, "bw_bytes") && !json_member(figures, "clat_ns");
	const double milliseconds = amount_at(figures, "runtime");

	/* fio leaves a job that took no time out of its summary. */
	if (milliseconds == 0)
		return (struct work){ 0 };
	return (struct work){ amount_at(figures, "io_bytes") * (in_kib ? 1024 : 1),
			      amount_at(figures, "iops") * milliseconds / 1000, milliseconds };
}

static void add_beside(struct work *sum, struct work work)
{
	sum->bytes += work.bytes;
	sum->requests += work.requests;
	sum->milliseconds = fmax(sum->milliseconds, work.milliseconds);
}

/* Rounded as fio's JSON is. */
static void set_rates(const struct report *report, const char *prefix, struct work work)
{
	set(report, prefix, "iops", round(1e9 * work.requests / work.milliseconds) / 1e6);
	set(report, prefix, "bytes_per_second", floor(1000 * work.bytes / work.milliseconds));
}

/* Of the group whose first job is at *@index, which is left at the next group. */
static struct work work_of_group(const struct report *report, const char *direction, size_t *index)
{
	const double group = amount_at(json_item(report->jobs, *index), "groupid");
	struct work sum = { 0 };

	for (; *index < json_length(report->jobs); ++*index) {
		const struct json_object *job = json_item(report->jobs, *index);
		const struct work work = work_of(json_member(job, direction));

		if (amount_at(job, "groupid") != group)
			break;
		if (sum.bytes > 0 && work.bytes > 0 && has_option(report, job, "wait_for"))
			metrics_warn(
				report->metrics,
				"fio takes the jobs of a group to run side by side, so --wait_for makes its rates too high; use --stonewall");
		add_beside(&sum, work);
	}
	return sum;
}

/* Older versions show neither option unless it has a value, and --stonewall is the usual one. */
static bool runs_beside_last_group(const struct report *report, const struct json_object *job)
{
	return has_option(report, job, "new_group") && !has_option(report, job, "stonewall") &&
	       !has_option(report, job, "wait_for_previous") &&
	       !has_option(report, job, "wait_for");
}

static void set_rates_of_groups(const struct report *report, const char *direction)
{
	for (size_t i = 0; i < json_length(report->jobs);) {
		const double group = amount_at(json_item(report->jobs, i), "groupid");
		const struct work work = work_of_group(report, direction, &i);
		char prefix[32];

		snprintf(prefix, sizeof(prefix), "%s.group%.6g", direction, group);
		if (work.bytes > 0)
			set_rates(report, prefix, work);
	}
}

/* Returns the bytes moved. */
static double add_rates(const struct report *report, const char *direction)
{
	struct work all = { 0 };
	double finished_milliseconds = 0;
	size_t nr_groups = 0;

	for (size_t i = 0; i < json_length(report->jobs);) {
		const bool waits = !runs_beside_last_group(report, json_item(report->jobs, i));
		struct work work = work_of_group(report, direction, &i);

		if (waits)
			finished_milliseconds = all.milliseconds;
		if (work.bytes == 0)
			continue;
		nr_groups++;
		work.milliseconds += finished_milliseconds;
		add_beside(&all, work);
	}
	if (nr_groups)
		set_rates(report, direction, all);
	if (nr_groups < 2)
		return all.bytes;
	metrics_warn(
		report->metrics,
		"fio has several groups with %s I/O, and prints no rate for them together; ours takes each to wait for the last, unless the JSON shows new_group",
		direction);
	if (nr_groups <= MAX_NAMED_GROUPS)
		set_rates_of_groups(report, direction);
	return all.bytes;
}

/* In seconds: the total latency if fio gives it, or else that from submission to completion. */
static double percentile_of(const struct report *report, const struct json_object *job,
			    const char *direction, const struct percentile *percentile)
{
	const struct json_object *figures = json_member(job, direction);
	/* Until 2.99, latencies were in microseconds. */
	const bool in_ns = !json_member(figures, "clat");
	const double per_second = in_ns ? 1e9 : 1e6;
	const double total =
		json_number(json_member(json_find(figures, "lat_ns.percentile"), percentile->key));
	const double completion = json_number(
		json_member(json_find(figures, in_ns ? "clat_ns.percentile" : "clat.percentile"),
			    percentile->key));

	if (total > 0)
		return total / per_second;
	/* At first, --lat_percentiles put the total latency in the place of the other. */
	if (completion > 0 && !has_option(report, job, "lat_percentiles") &&
	    number_at(figures, in_ns ? "slat_ns.mean" : "slat.mean") >
		    LEAST_SUBMISSION_SHARE * completion)
		metrics_warn(
			report->metrics,
			"fio's %s percentiles leave out the time that a request takes to submit, which is much of its latency here; give fio --lat_percentiles=1",
			direction);
	return completion / per_second;
}

static bool has_requests(const struct json_object *figures)
{
	return amount_at(figures, "io_bytes") > 0 || amount_at(figures, "lat_ns.max") > 0;
}

static void add_percentile(const struct report *report, const char *direction,
			   const struct percentile *percentile)
{
	const double pooled = percentile_of(report, report->pool, direction, percentile);
	size_t nr_jobs = 0;
	double slowest = 0;

	for (size_t i = 0; i < json_length(report->jobs); i++) {
		const struct json_object *job = json_item(report->jobs, i);
		double seconds;

		if (!has_requests(json_member(job, direction)))
			continue;
		seconds = percentile_of(report, job, direction, percentile);
		if (!(seconds > 0))
			return;
		slowest = fmax(slowest, seconds);
		nr_jobs++;
	}
	if (!nr_jobs)
		return;
	set(report, direction, percentile->name, pooled > 0 ? pooled : slowest);
	if (nr_jobs > 1 && !(pooled > 0))
		metrics_warn(
			report->metrics,
			"fio reports several jobs apart, so each latency percentile is that of the slowest; fio --group_reporting gives those of a group together");
}

static void add_percentiles(const struct report *report, const char *direction)
{
	for (size_t i = 0; i < ARRAY_SIZE(percentiles); i++)
		add_percentile(report, direction, &percentiles[i]);
}

static void add_syncs(const struct report *report)
{
	double count = 0, nanoseconds = 0;

	for (size_t i = 0; i < json_length(report->jobs); i++) {
		const struct json_object *job = json_item(report->jobs, i);
		/* total_ios counts fsync alone, but older versions have nothing else. */
		const double calls =
			fmax(amount_at(job, "sync.lat_ns.N"), amount_at(job, "sync.total_ios"));

		count += calls;
		nanoseconds += calls * amount_at(job, "sync.lat_ns.mean");
	}
	if (nanoseconds > 0)
		set(report, "sync", "mean_seconds", nanoseconds / count / 1e9);
	add_percentiles(report, "sync");
}

double fio_set_figures(const struct json_object *doc, struct metrics *metrics)
{
	struct report report = { doc, metrics, .jobs = json_object_new_array() };
	double bytes[ARRAY_SIZE(directions)], all_bytes = 0;

	if (!report.jobs)
		return 0;
	list_jobs(&report);
	for (size_t i = 0; i < ARRAY_SIZE(directions); i++) {
		bytes[i] = add_rates(&report, directions[i]);
		all_bytes += bytes[i];
		add_percentiles(&report, directions[i]);
	}
	add_syncs(&report);
	if (all_bytes == 0)
		metrics_warn(
			metrics,
			"fio's jobs moved no data, or took under a millisecond, so they have no rates");
	json_object_put(report.jobs);
	return bytes[0];
}
