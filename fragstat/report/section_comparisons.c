/* What rollback compare found; and the metrics of rollback run, which are laid out alike. */
#include <stdlib.h>

#include "fragstat/report/comparison_charts.h"
#include "lib/results/conditions.h"
#include "lib/text/fields.h"

static void add_figures(struct sheet *sheet, const char *label, const char *metric,
			const struct metric_figures *figures)
{
	const double values[] = { figures->mean, figures->stddev, figures->median, figures->min,
				  figures->max };

	sheet_text(sheet, metric);
	sheet_text(sheet, label);
	sheet_quantity(sheet, figures->count, UNIT_COUNT);
	for (size_t i = 0; i < ARRAY_SIZE(values); i++)
		sheet_spelled(sheet, values[i], format_metric(metric, values[i]).text);
}

static void add_ratio(struct sheet *sheet, const struct metric_figures *figures, bool is_reference,
		      const char *verdict)
{
	const double values[] = { figures->ratio, figures->low, figures->high };

	for (size_t i = 0; i < ARRAY_SIZE(values); i++)
		sheet_spelled(sheet, values[i], is_reference ? "" : format_ratio(values[i]).text);
	sheet_text(sheet, is_reference ? "reference" : isnan(figures->low) ? "" : verdict);
}

static const struct sheet_column columns[] = {
	{ "metric", "metric" },	   { "image", "image" },   { "count", "runs" }, { "mean", "mean" },
	{ "stddev", "deviation" }, { "median", "median" }, { "min", "least" },	{ "max", "most" },
	{ "ratio", "ratio" },	   { "low", "95% from" },  { "high", "to" },	{ NULL, "" },
};
#define NR_RATIO_COLUMNS 4

static void add_metrics(struct page *page, const struct input *input)
{
	const struct image_comparison *comparison = &input->comparison;
	struct sheet sheet = { 0 };

	sheet_columns(&sheet, columns, ARRAY_SIZE(columns));
	for (size_t row = 0; row < comparison->nr_metrics; row++) {
		for (size_t i = 0; i < comparison->nr_images; i++) {
			const struct metric_figures figures = comparison_figures(
				&comparison->images[i], comparison->metrics[row]);

			add_figures(&sheet, comparison->images[i].label, comparison->metrics[row],
				    &figures);
			add_ratio(&sheet, &figures, i == comparison->reference,
				  findings_verdict_words(comparison->images[i].json,
							 comparison->metrics[row]));
		}
	}
	page_table(page, numbered_name("metrics", input).text, "Every metric", &sheet, TABLE_OPEN);
}

static void add_setting_row(struct sheet *sheet, const char *subject, const char *what,
			    const char *text)
{
	if (!text)
		return;
	sheet_text(sheet, subject);
	sheet_text(sheet, what);
	sheet_text(sheet, text);
}

static void add_command_row(struct sheet *sheet, const struct json_object *command)
{
	const char **words = calloc(json_length(command) + 1, sizeof(*words));
	char *line;

	for (size_t i = 0; words && i < json_length(command); i++)
		words[i] = json_text(json_item(command, i));
	line = words && *words ? join_words(words) : NULL;
	add_setting_row(sheet, "", "command", line);
	free(line);
	free(words);
}

/* The @paths that @json has, and then its conditions. */
static void add_setting_rows(struct sheet *sheet, const char *subject,
			     const struct json_object *json, const char *const *paths,
			     size_t nr_paths)
{
	for (size_t i = 0; i < nr_paths; i++)
		add_setting_row(sheet, subject, paths[i],
				json_object_get_string(json_find(json, paths[i])));
	for (const struct condition *condition = conditions; condition->key; condition++)
		if (json_member(json, condition->key))
			add_setting_row(sheet, subject, condition->key,
					condition_in(json, condition).text);
}

static void add_setting(struct page *page, const struct input *input)
{
	static const char *const of_all[] = { "prepare",   "conclude",	 "ordering",	 "host",
					      "processor", "processors", "load_average", "kernel",
					      "device",	   "gaps" };
	static const char *const of_each[] = {
		"image",	   "digest",	  "provenance.workload", "provenance.profile",
		"provenance.mkfs", "mkfs_version"
	};
	const struct image_comparison *comparison = &input->comparison;
	struct sheet sheet = { 0 };

	sheet_column(&sheet, "image", "image");
	sheet_column(&sheet, "key", "key");
	sheet_column(&sheet, "value", "value");
	add_command_row(&sheet, json_member(comparison->doc, "command"));
	add_setting_rows(&sheet, "", comparison->doc, of_all, ARRAY_SIZE(of_all));
	for (size_t i = 0; i < comparison->nr_images; i++)
		add_setting_rows(&sheet, comparison->images[i].label, comparison->images[i].json,
				 of_each, ARRAY_SIZE(of_each));
	page_table(page, numbered_name("setting", input).text, "How it was measured", &sheet,
		   TABLE_FOLDED);
}

static void add_values(struct page *page, const struct input *input)
{
	static const struct sheet_column keys[] = {
		{ "image", NULL }, { "sequence", NULL }, { "metric", NULL }, { "value", NULL }
	};
	const struct image_comparison *comparison = &input->comparison;
	struct sheet sheet = { 0 };

	sheet_columns(&sheet, keys, ARRAY_SIZE(keys));
	for (size_t i = 0; i < comparison->nr_images; i++) {
		const struct compared_image *image = &comparison->images[i];

		for (size_t at = 0; at < json_length(image->runs) * comparison->nr_metrics; at++) {
			const char *metric = comparison->metrics[at % comparison->nr_metrics];
			const size_t run = at / comparison->nr_metrics;

			if (isnan(comparison_value(image, run, metric)))
				continue;
			sheet_text(&sheet, image->label);
			sheet_quantity(&sheet, image->places[run], UNIT_COUNT);
			sheet_text(&sheet, metric);
			sheet_quantity(&sheet, comparison_value(image, run, metric), UNIT_NUMBER);
		}
	}
	page_table(page, numbered_name("values", input).text, "Every value", &sheet, TABLE_LINK);
}

static void add_warnings(struct page *page, const struct input *input)
{
	const struct json_object *warnings = json_member(input->comparison.doc, "warnings");

	for (size_t i = 0; i < json_length(warnings); i++)
		if (json_text(json_item(warnings, i)))
			page_warning(page, input->label, json_text(json_item(warnings, i)));
}

static void add_comparison(struct page *page, const struct input *input)
{
	const struct json_object *findings = json_member(input->comparison.doc, "findings");
	char heading[256];

	snprintf(heading, sizeof(heading), "Comparison: %s", input->label);
	page_section(
		page, heading,
		"Each run started from its exact image. A ratio is of geometric means. Each 95% interval stands alone, so of twenty one will miss 1 by chance; the sentences allow for that. An interval that crosses 1 shows the images to be alike only if it is narrow. Failed runs are left out. These axes need not start at zero.");
	for (size_t i = 0; i < json_length(findings); i++)
		if (json_text(json_item(findings, i)))
			page_paragraph(page, "%s", json_text(json_item(findings, i)));
	add_warnings(page, input);
	add_comparison_charts(page, input);
	add_metrics(page, input);
	add_setting(page, input);
	add_values(page, input);
}

bool input_is_comparison(const struct input *input)
{
	return input->comparison.nr_images > 1;
}

void section_comparisons(struct page *page, const struct inputs *inputs)
{
	inputs_for_each(input, inputs)
		if (input_is_comparison(input))
			add_comparison(page, input);
}

void add_metrics_of_runs(struct page *page, const struct inputs *inputs)
{
	struct sheet sheet = { 0 };

	sheet_columns(&sheet, columns, ARRAY_SIZE(columns) - NR_RATIO_COLUMNS);
	sheet.columns[1] = (struct sheet_column){ "input", "input" };
	inputs_for_each(input, inputs) {
		const struct image_comparison *comparison = &input->comparison;

		if (comparison->nr_images != 1)
			continue;
		add_warnings(page, input);
		for (size_t row = 0; row < comparison->nr_metrics; row++) {
			const struct metric_figures figures =
				comparison_figures(comparison->images, comparison->metrics[row]);

			add_figures(&sheet, input->label, comparison->metrics[row], &figures);
		}
	}
	page_table(page, "runs-metrics", "Every metric", &sheet, TABLE_FOLDED);
}
