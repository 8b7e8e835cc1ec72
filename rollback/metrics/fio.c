#include "rollback/metrics/fio.h"

#include <math.h>

#include "rollback/metrics/fio_figures.h"

#define VERSION_KEY "fio version"
#define SIGNATURE "\"" VERSION_KEY "\""

bool fio_is_report(const struct json_object *doc)
{
	return json_member(doc, VERSION_KEY);
}

/* Where the first report in @text starts, or NULL. */
static const char *find_report(const char *text)
{
	for (const char *at = text; (at = strstr(at, SIGNATURE)); at++) {
		const char *before = at;

		while (before > text && strchr(" \t\r\n", before[-1]))
			before--;
		if (before > text && before[-1] == '{')
			return before - 1;
	}
	return NULL;
}

bool fio_has_report(const char *text)
{
	return find_report(text);
}

bool fio_prints(const char *line)
{
	static const char *const starts[] = { "fio-",	"fio:", "note:", "Starting ",
					      "fsync/", "|",	"<" };

	for (size_t i = 0; i < ARRAY_SIZE(starts); i++)
		if (starts_with(line, starts[i]))
			return true;
	return strstr(line, " (") || strstr(line, ";fio-") ||
	       strchr(line, '=') != strrchr(line, '=');
}

static void take_error(struct fio_output *output, const struct json_object *job,
		       struct metrics *metrics)
{
	const int code = json_object_get_int(json_member(job, "error"));
	const char *name = json_text(json_member(job, "jobname"));

	if (!code)
		return;
	/* Only --continue_on_error and --ignore_error give that key. */
	if (code == json_object_get_int(json_member(job, "first_error")))
		metrics_warn(
			metrics,
			"fio went on after an error (%s), as it was told to; its figures include the requests that failed",
			strerror(code));
	else if (!*output->failure)
		snprintf(output->failure, sizeof(output->failure),
			 "fio's job \"%.40s\" ended with error %d (%s)", name ? name : "", code,
			 strerror(code));
}

/*
 * --status-interval prints the totals so far, and tee gives us one report twice. Either way the
 * earlier report was made after the run of the later had begun.
 */
static bool are_of_one_run(struct json_object *earlier, struct json_object *later)
{
	static const char *const runtimes[] = { "read.runtime", "write.runtime", "trim.runtime",
						"mixed.runtime" };
	const struct json_object *jobs = fio_jobs(later), *earlier_jobs = fio_jobs(earlier);
	double milliseconds = 0;

	if (json_length(jobs) != json_length(earlier_jobs))
		return false;
	for (size_t i = 0; i < json_length(jobs); i++) {
		const struct json_object *job = json_item(jobs, i);

		if (!json_object_equal(json_member(job, "jobname"),
				       json_member(json_item(earlier_jobs, i), "jobname")))
			return false;
		/* In seconds, rounded up. */
		milliseconds =
			fmax(milliseconds, (json_number(json_member(job, "elapsed")) - 1) * 1000);
		for (size_t way = 0; way < ARRAY_SIZE(runtimes); way++)
			milliseconds =
				fmax(milliseconds, json_number(json_find(job, runtimes[way])));
	}
	return json_number(json_member(later, "timestamp_ms")) - milliseconds <=
		       json_number(json_member(earlier, "timestamp_ms")) ||
	       json_object_equal(earlier, later);
}

void fio_take_report(struct fio_output *output, struct json_object *report, struct metrics *metrics)
{
	const struct json_object *jobs = fio_jobs(report);

	for (size_t i = 0; i < json_length(jobs); i++)
		take_error(output, json_item(jobs, i), metrics);
	if (output->report && !are_of_one_run(output->report, report))
		output->has_earlier_runs = true;
	json_object_put(output->report);
	output->report = json_object_get(report);
}

void fio_take_text(struct fio_output *output, const char *text, struct metrics *metrics)
{
	struct json_tokener *tokener = json_tokener_new();

	for (const char *start = find_report(text), *next; tokener && start; start = next) {
		struct json_object *report;

		next = find_report(start + 1);
		/* Unlike json_parse(), this minds nothing that follows. */
		json_tokener_reset(tokener);
		report = json_tokener_parse_ex(
			tokener, start, (int)(next ? (size_t)(next - start) : strlen(start)));
		/* A report that is broken leaves no earlier one standing. */
		if (!report)
			report = json_object_new_object();
		fio_take_report(output, report, metrics);
		json_object_put(report);
	}
	if (tokener)
		json_tokener_free(tokener);
}

void fio_finish(struct fio_output *output, struct metrics *metrics)
{
	if (json_length(fio_jobs(output->report)))
		output->read_bytes = fio_set_figures(output->report, metrics);
	else if (output->report)
		metrics_warn(
			metrics,
			"fio's JSON is cut short, broken by other output, or lists no jobs, so its metrics are missing");
	if (output->has_earlier_runs)
		metrics_warn(
			metrics,
			"fio ran more than once, and the metrics fio.* are of its last report only; move the other runs to --prepare, or make them jobs of one run with --stonewall");
	json_object_put(output->report);
	output->report = NULL;
}
