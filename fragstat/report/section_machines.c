/* Several comparisons side by side, machine by machine. Nothing is averaged across them. */
#include <stdlib.h>

#include "fragstat/report/comparison_charts.h"
#include "lib/results/conditions.h"
#include "lib/text/machine.h"

/* An image of a comparison, other than its reference. */
struct row {
	const struct input *input;
	const struct compared_image *image;
};

struct machine {
	const struct input *first;
	size_t number;
	struct row *rows;
	size_t nr_rows;
	const char *metrics[MAX_HEADLINES];
	size_t nr_metrics;
};

/* A result may not name its host, or may have been resumed on another. */
static bool is_of_one_known_machine(const struct input *input)
{
	const struct json_object *doc = input->comparison.doc;
	const struct json_object *resumptions = json_member(doc, "resumptions");

	for (size_t i = 0; i < json_length(resumptions); i++)
		if (json_member(json_item(resumptions, i), "change"))
			return false;
	return json_text(json_member(doc, "host"));
}

static bool share_a_machine(const struct input *a, const struct input *b)
{
	if (!input_is_comparison(b) || a == b)
		return input_is_comparison(b);
	for (const struct aspect *aspect = machine_aspects; aspect->key; aspect++)
		if (!json_object_equal(json_member(a->comparison.doc, aspect->key),
				       json_member(b->comparison.doc, aspect->key)))
			return false;
	for (const struct condition *condition = conditions; condition->key; condition++)
		if (condition_differs(a->comparison.doc, b->comparison.doc, condition))
			return false;
	return is_of_one_known_machine(a) && is_of_one_known_machine(b);
}

static bool is_first_of_its_machine(const struct inputs *inputs, const struct input *input)
{
	const struct input *other = inputs->first;

	while (other != input && !share_a_machine(input, other))
		other = other->next;
	return other == input;
}

static void add_metric(struct machine *machine, const char *metric)
{
	for (size_t i = 0; i < machine->nr_metrics; i++)
		if (strcmp(machine->metrics[i], metric) == 0)
			return;
	if (metric_is_headline(metric) && machine->nr_metrics < MAX_HEADLINES)
		machine->metrics[machine->nr_metrics++] = metric;
}

static void gather(struct machine *machine)
{
	for (const struct input *input = machine->first; input; input = input->next) {
		const struct image_comparison *comparison = &input->comparison;

		if (!share_a_machine(machine->first, input))
			continue;
		for (size_t i = 0; i < comparison->nr_metrics; i++)
			add_metric(machine, comparison->metrics[i]);
		for (size_t i = 0; i < comparison->nr_images; i++)
			if (i != comparison->reference)
				machine->rows[machine->nr_rows++] =
					(struct row){ input, &comparison->images[i] };
	}
}

static void add_heading(struct page *page, const struct machine *machine)
{
	const struct json_object *doc = machine->first->comparison.doc;
	char heading[256], text[1024] = "";
	size_t length = 0;

	if (!is_of_one_known_machine(machine->first)) {
		snprintf(heading, sizeof(heading), "Machine %zu: unknown, or more than one",
			 machine->number);
		page_section(page, heading,
			     "This result names no host, or was resumed on another set-up.");
		return;
	}
	snprintf(heading, sizeof(heading), "Machine %zu: %s", machine->number,
		 json_text(json_member(doc, "host")));
	for (const struct aspect *aspect = machine_aspects; aspect->key; aspect++) {
		struct json_object *value = json_member(doc, aspect->key);
		const struct short_text size = format_size(json_object_get_uint64(value));

		if (value && length < sizeof(text))
			length += (size_t)snprintf(
				text + length, sizeof(text) - length, "%s %s is %s",
				length ? ";" : "In each of these,", aspect->title,
				json_text(value) ? json_text(value) : size.text);
	}
	for (const struct condition *condition = conditions; condition->key; condition++)
		if (strcmp(condition->key, "device_model") != 0 &&
		    json_member(doc, condition->key) && length < sizeof(text))
			length += (size_t)snprintf(text + length, sizeof(text) - length,
						   "; %s is %s", condition->title,
						   condition_in(doc, condition).text);
	page_section(
		page, heading,
		"Each row is one result's ratio to its own reference. Nothing is averaged over results or machines.");
	page_paragraph(page, "%s.", text);
}

static void add_chart(struct page *page, const struct machine *machine)
{
	static const struct axis x = { "Ratio to the reference (log scale)", SCALE_RATIO,
				       .unit = UNIT_NUMBER };
	char texts[MAX_RATIO_ROWS][128];
	const char *names[MAX_RATIO_ROWS];
	struct metric_figures figures[MAX_RATIO_ROWS];
	const struct axis y = { NULL, SCALE_NAMES, .reversed = true, .names = names,
				.nr_names = machine->nr_rows };
	struct chart chart = { .title = "Ratios with 95% intervals",
			       .same_x = true,
			       .max_columns = 2 };

	for (size_t i = 0; i < machine->nr_rows; i++) {
		snprintf(texts[i], sizeof(texts[i]), "%s: %s", machine->rows[i].input->label,
			 machine->rows[i].image->label);
		names[i] = texts[i];
	}
	for (size_t panel = 0; panel < machine->nr_metrics; panel++) {
		for (size_t i = 0; i < machine->nr_rows; i++)
			figures[i] =
				comparison_figures(machine->rows[i].image, machine->metrics[panel]);
		chart_panel(&chart, machine->metrics[panel], &x, &y);
		add_ratio_marks(&chart, &series_styles[0], NULL, figures, machine->nr_rows);
	}
	page_chart(page, numbered_name("machine", machine->first).text, &chart);
}

static void add_table_row(struct sheet *sheet, const struct row *row, const char *metric)
{
	const struct image_comparison *comparison = &row->input->comparison;
	const struct metric_figures figures = comparison_figures(row->image, metric);
	const double ratios[] = { figures.ratio, figures.low, figures.high };
	const char *host = json_text(json_member(comparison->doc, "host"));

	if (isnan(figures.count))
		return;
	sheet_text(sheet, host && is_of_one_known_machine(row->input) ? host : "");
	sheet_text(sheet, metric);
	sheet_text(sheet, row->input->label);
	sheet_text(sheet, row->image->label);
	sheet_text(sheet, comparison->images[comparison->reference].label);
	sheet_quantity(sheet, figures.count, UNIT_COUNT);
	sheet_spelled(sheet, figures.mean, format_metric(metric, figures.mean).text);
	for (size_t i = 0; i < ARRAY_SIZE(ratios); i++)
		sheet_spelled(sheet, ratios[i], format_ratio(ratios[i]).text);
}

static void add_table(struct page *page, const struct machine *machine)
{
	static const struct sheet_column columns[] = {
		{ "host", NULL },     { "metric", "metric" },	    { "result", "result" },
		{ "image", "image" }, { "reference", "reference" }, { "count", "runs" },
		{ "mean", "mean" },   { "ratio", "ratio" },	    { "low", "95% from" },
		{ "high", "to" },
	};
	struct sheet sheet = { 0 };

	sheet_columns(&sheet, columns, ARRAY_SIZE(columns));
	for (size_t metric = 0; metric < machine->nr_metrics; metric++)
		for (size_t i = 0; i < machine->nr_rows; i++)
			add_table_row(&sheet, &machine->rows[i], machine->metrics[metric]);
	page_table(page, numbered_name("machine", machine->first).text, "The headline metrics",
		   &sheet, TABLE_OPEN);
}

void section_machines(struct page *page, const struct inputs *inputs)
{
	const size_t count = count_inputs(inputs, input_is_comparison);
	size_t number = 0;
	struct row *rows;

	if (count < 2)
		return;
	rows = calloc(count * MAX_COMPARED_IMAGES, sizeof(*rows));
	if (!rows) {
		page_out_of_memory(page);
		return;
	}
	inputs_for_each(input, inputs) {
		struct machine machine = { input, .rows = rows };

		if (!input_is_comparison(input) || !is_first_of_its_machine(inputs, input))
			continue;
		machine.number = ++number;
		gather(&machine);
		add_heading(page, &machine);
		if (machine.nr_rows <= MAX_RATIO_ROWS)
			add_chart(page, &machine);
		add_table(page, &machine);
	}
	free(rows);
}
