#include "rollback/result/export.h"

#include <math.h>
#include <stdlib.h>

#include "lib/text/cells.h"
#include "lib/text/metric.h"
#include "lib/text/utf8.h"
#include "rollback/result/analysis.h"
#include "rollback/result/layouts.h"

static void write_text(FILE *stream, void (*write)(FILE *, const char *), const char *before,
		       const char *text)
{
	char *clean = utf8_clean(text ? text : "", true);

	fputs(before, stream);
	write(stream, clean ? clean : "out of memory");
	free(clean);
}

static void write_csv_row(const struct result *result, uint32_t image, const char *metric,
			  FILE *stream)
{
	const struct metric_figures f = figures_of(result, image, metric);
	const double values[] = { f.count, f.mean,  f.stddev, f.median, f.min,
				  f.max,   f.ratio, f.low,    f.high };

	write_text(stream, csv_write_text, "", metric);
	write_text(stream, csv_write_text, ",", result_label(result, image));
	for (size_t i = 0; i < ARRAY_SIZE(values); i++) {
		fputc(',', stream);
		csv_write_number(stream, values[i]);
	}
	fputc('\n', stream);
}

void export_csv(const struct result *result, FILE *stream)
{
	fputs("metric,image,count,mean,stddev,median,min,max,ratio,low,high\n", stream);
	for (size_t i = 0; metric_at(result, i); i++)
		for (uint32_t image = 0; image < result->nr_images; image++)
			write_csv_row(result, image, metric_at(result, i), stream);
}

static void write_markdown_row(const struct result *result, uint32_t image, const char *metric,
			       FILE *stream)
{
	const struct metric_figures f = figures_of(result, image, metric);
	const double values[] = { f.mean, f.stddev, f.median, f.min, f.max };
	const enum verdict_kind verdict = findings_verdict(result->subjects[image], metric);
	const bool differs = verdict == VERDICT_HIGHER || verdict == VERDICT_LOWER;

	write_text(stream, markdown_write_text, "| ", metric);
	write_text(stream, markdown_write_text, " | ", result_label(result, image));
	fprintf(stream, " | %.0f", f.count);
	for (size_t i = 0; i < ARRAY_SIZE(values); i++)
		fprintf(stream, " | %s", format_metric(metric, values[i]).text);
	if (image == result->reference)
		fputs(" | reference | |\n", stream);
	else if (isnan(f.low))
		fprintf(stream, " | %s | - |\n", format_ratio(f.ratio).text);
	else
		fprintf(stream, " | %s | %s to %s%s%s |\n", format_ratio(f.ratio).text,
			format_ratio(f.low).text, format_ratio(f.high).text, differs ? "" : ": ",
			differs ? "" : findings_verdict_words(result->subjects[image], metric));
}

static void write_paragraphs(const struct json_object *list, const char *lead, FILE *stream)
{
	for (size_t i = 0; i < json_length(list); i++) {
		write_text(stream, markdown_write_text, lead, json_text(json_item(list, i)));
		fputc('\n', stream);
	}
}

static void write_markdown_layouts(const struct result *result, FILE *stream)
{
	struct layout_row rows[MAX_LAYOUT_ROWS];
	const size_t nr_rows = layout_rows_of(result, rows);

	if (nr_rows)
		fputs("\n| image | when | files | extents | layout score |\n|---|---|---:|---:|---:|\n",
		      stream);
	for (const struct layout_row *row = rows; row < rows + nr_rows; row++) {
		write_text(stream, markdown_write_text, "| ", row->label);
		for (size_t i = 0; i < ARRAY_SIZE(row->cells); i++)
			fprintf(stream, " | %s", row->cells[i].text);
		fputs(" |\n", stream);
	}
}

void export_markdown(const struct result *result, FILE *stream)
{
	fputs("| metric | image | runs | mean | stddev | median | min | max | ratio | 95% interval |\n"
	      "|---|---|---:|---:|---:|---:|---:|---:|---:|---:|\n",
	      stream);
	for (size_t i = 0; metric_at(result, i); i++)
		for (uint32_t image = 0; image < result->nr_images; image++)
			write_markdown_row(result, image, metric_at(result, i), stream);
	write_markdown_layouts(result, stream);
	write_paragraphs(json_member(result->doc, "findings"), "\n", stream);
	write_paragraphs(json_member(result->doc, "warnings"), "\nWarning: ", stream);
}
