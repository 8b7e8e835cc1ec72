#include "rollback/result/tables.h"

#include <inttypes.h>
#include <math.h>
#include <stdarg.h>
#include <stdlib.h>

#include "lib/cli/output.h"
#include "lib/cli/table.h"
#include "lib/text/metric.h"
#include "lib/text/utf8.h"
#include "rollback/result/analysis.h"
#include "rollback/result/layouts.h"

/* With a blank before each, these add up to 80. */
#define LABEL_COLUMNS 8
#define FIGURE_COLUMNS 9
#define RATIO_COLUMNS 6
#define INTERVAL_COLUMNS 14

static uint64_t count_at(const struct json_object *run, const char *path)
{
	struct error ignored;
	uint64_t count;

	return json_get_u64(run, path, &count, &ignored) ? 0 : count;
}

static bool flag_at(const struct json_object *run, const char *key)
{
	return json_object_get_boolean(json_member(run, key));
}

static struct short_text seconds_at(const struct json_object *run, const char *key)
{
	const double seconds = json_number(json_member(run, key));

	return isnan(seconds) ? (struct short_text){ "-" } : format_duration(seconds);
}

static void add_run(struct table *table, const struct json_object *run)
{
	const char *tracer = json_text(json_member(run, "tracer"));

	table_cell(table, "%" PRIu64, count_at(run, "run"));
	table_cell(table, "%" PRIu64 "%s", count_at(run, "exit_status"),
		   run_failure(run) || count_at(run, "strays") ? "*" : "");
	table_cell(table, "%s", seconds_at(run, "command_seconds").text);
	table_cell(table, "%s", format_size(count_at(run, "dirty_bytes")).text);
	table_cell(table, "%s", seconds_at(run, "rollback_seconds").text);
	table_cell(table, "%s", flag_at(run, "scanned") || !tracer ? "scan" : tracer);
	if (json_member(run, "free_after"))
		table_cell(table, "%s in %s", format_size(count_at(run, "free_after.bytes")).text,
			   format_count(count_at(run, "free_after.extents")).text);
	else
		table_cell(table, "-");
}

static PRINTF_LIKE(1, 2) void say(const char *fmt, ...)
{
	char text[4096];
	va_list args;

	va_start(args, fmt);
	vsnprintf(text, sizeof(text), fmt, args);
	va_end(args);
	cli_print_paragraph(text);
}

static void print_marks(const struct result *result, uint32_t image)
{
	const bool labelled = result_is_comparison(result);

	for (uint32_t round = 1; round <= result->nr_rounds; round++) {
		const struct json_object *run = result_run(result, image, round);

		if (run_failure(run) || count_at(run, "strays"))
			say("* Run %" PRIu32 "%s%s %s%s.", round, labelled ? " of " : "",
			    labelled ? result_label(result, image) : "",
			    run_failure(run) ? "is not counted: " : "left a process running",
			    run_failure(run) ? run_failure(run) : "");
	}
}

static void print_verified(const struct result *result)
{
	size_t nr_verified = 0;

	for (size_t i = 0; i < (size_t)result->nr_images * result->nr_rounds; i++)
		nr_verified += flag_at(result->runs[i], "verified");
	if (nr_verified)
		say("Rollbacks verified: %zu of %zu.", nr_verified, result->nr_runs);
}

static int print_runs(const struct result *result, struct error *err)
{
	static const char *const headings[] = { ">RUN",	     ">STATUS",	 ">TIME",	">DIRTIED",
						">ROLLBACK", "FOUND BY", ">FREE AFTER", NULL };
	const struct json_object *runs = json_member(result->doc, "runs");
	const struct json_object *before = json_member(json_item(runs, 0), "free_before");
	struct table table;

	table_init(&table, headings);
	for (size_t i = 0; i < json_length(runs); i++)
		add_run(&table, json_item(runs, i));
	if (table_print(&table, err))
		return -1;
	print_marks(result, 0);
	if (before)
		say("Free before each run: %s in %s extents.",
		    format_size(count_at(before, "bytes")).text,
		    format_count(count_at(before, "extents")).text);
	print_verified(result);
	return 0;
}

/* printf() would pad by bytes. */
static int columns_of(const char *text)
{
	int count = 0;

	for (; *text; text++)
		count += ((unsigned char)*text & 0xc0) != 0x80;
	return count;
}

static void print_right(const char *text, int columns)
{
	printf(" %*s%s", columns > columns_of(text) ? columns - columns_of(text) : 0, "", text);
}

/* A name that is too long for its column gets a line of its own. */
static void print_left(const char *indent, const char *name, int columns)
{
	char *clean = utf8_clean(name, true);
	const int room = columns - columns_of(indent) - columns_of(clean ? clean : "");

	printf("%s%s%s%*s", indent, clean ? clean : "", room < 0 ? "\n" : "",
	       room < 0 ? columns : room, "");
	free(clean);
}

static void print_headings(int first_columns)
{
	static const char *const headings[] = { "MEAN", "STDDEV", "MEDIAN", "MIN", "MAX" };

	printf("\n%-*s", first_columns, "METRIC");
	for (size_t i = 0; i < ARRAY_SIZE(headings); i++)
		print_right(headings[i], FIGURE_COLUMNS);
}

static void print_figures(const char *metric, const struct metric_figures *figures)
{
	const double values[] = { figures->mean, figures->stddev, figures->median, figures->min,
				  figures->max };

	for (size_t i = 0; i < ARRAY_SIZE(values); i++)
		print_right(format_metric(metric, values[i]).text, FIGURE_COLUMNS);
}

static void print_summary(const struct result *result)
{
	const int name_columns = 80 - 5 * (FIGURE_COLUMNS + 1);

	if (!metric_at(result, 0))
		return;
	print_headings(name_columns);
	for (size_t i = 0; metric_at(result, i); i++) {
		const struct metric_figures figures = figures_of(result, 0, metric_at(result, i));

		putchar('\n');
		print_left("", metric_at(result, i), name_columns);
		print_figures(metric_at(result, i), &figures);
	}
	putchar('\n');
}

static void print_row(const struct result *result, uint32_t image, const char *metric)
{
	const struct metric_figures figures = figures_of(result, image, metric);
	char interval[80];

	print_left(" ", result_label(result, image), LABEL_COLUMNS);
	print_figures(metric, &figures);
	if (image != result->reference) {
		snprintf(interval, sizeof(interval), "%s to %s", format_ratio(figures.low).text,
			 format_ratio(figures.high).text);
		print_right(format_ratio(figures.ratio).text, RATIO_COLUMNS);
		print_right(isnan(figures.low) ? "-" : interval, INTERVAL_COLUMNS);
	}
	putchar('\n');
}

/* The findings speak of the headline metrics; this names those of the rest that have @verdict. */
static void print_others(const struct result *result, uint32_t image, enum verdict_kind verdict)
{
	const char *own = result_label(result, image);
	const char *reference = result_label(result, result->reference);
	char names[2048] = "";

	for (size_t i = 0; metric_at(result, i); i++) {
		const char *metric = metric_at(result, i);
		const size_t used = strlen(names);

		if (!metric_is_headline(metric) && !isnan(figures_of(result, image, metric).low) &&
		    findings_verdict(result->subjects[image], metric) == verdict)
			snprintf(names + used, sizeof(names) - used, "%s%s", used ? ", " : "",
				 metric);
	}
	if (*names && verdict == VERDICT_ALIKE)
		say("%s and %s are %s, in %s.", own, reference, ALIKE_WORDS, names);
	else if (*names)
		say("These runs cannot tell %s from %s in %s.", own, reference, names);
}

static int print_layouts(const struct result *result, struct error *err)
{
	static const char *const headings[] = { "IMAGE",    "WHEN",	     ">FILES",
						">EXTENTS", ">LAYOUT SCORE", NULL };
	struct layout_row rows[MAX_LAYOUT_ROWS];
	const size_t nr_rows = layout_rows_of(result, rows);
	struct table table;

	if (!nr_rows)
		return 0;
	putchar('\n');
	table_init(&table, headings);
	for (const struct layout_row *row = rows; row < rows + nr_rows; row++) {
		table_cell(&table, "%s", row->label);
		for (size_t i = 0; i < ARRAY_SIZE(row->cells); i++)
			table_cell(&table, "%s", row->cells[i].text);
	}
	return table_print(&table, err);
}

static int print_comparison(const struct result *result, struct error *err)
{
	const struct json_object *findings = json_member(result->doc, "findings");

	print_headings(LABEL_COLUMNS);
	print_right("RATIO", RATIO_COLUMNS);
	print_right("95% INTERVAL", INTERVAL_COLUMNS);
	putchar('\n');
	for (size_t i = 0; metric_at(result, i); i++) {
		say("%s", metric_at(result, i));
		for (uint32_t image = 0; image < result->nr_images; image++)
			print_row(result, image, metric_at(result, i));
	}
	if (print_layouts(result, err))
		return -1;
	putchar('\n');
	print_verified(result);
	for (uint32_t image = 0; image < result->nr_images; image++) {
		print_marks(result, image);
		if (image == result->reference)
			continue;
		print_others(result, image, VERDICT_ALIKE);
		print_others(result, image, VERDICT_UNDECIDED);
	}
	for (size_t i = 0; i < json_length(findings); i++)
		say("%s", json_text(json_item(findings, i)));
	return 0;
}

int tables_print(const struct result *result, struct error *err)
{
	if (result_is_comparison(result))
		return print_comparison(result, err);
	if (print_runs(result, err))
		return -1;
	print_summary(result);
	return print_layouts(result, err);
}
