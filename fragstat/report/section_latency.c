/* The latency of each kind of operation over the course of aging. */
#include "fragstat/report/sections.h"

static void add_panel(struct chart *chart, const struct timeline *timeline, size_t kind)
{
	static const char *const labels[] = { "median", "90th percentile", "99th percentile",
					      "maximum" };
	static const struct axis y = { "Latency (log scale)", SCALE_LOG, .unit = UNIT_SECONDS };

	chart_panel(chart, timeline->op_kinds[kind], &operations_axis, &y);
	for (size_t line = 0; line < ARRAY_SIZE(labels); line++) {
		chart_series(chart, MARK_LINE, &series_styles[line], labels[line]);
		for (size_t i = 0; i < timeline->nr_samples; i++) {
			const struct sample *sample = &timeline->samples[i];

			chart_point(chart, sample->values[SAMPLE_OPS],
				    sample->latency[kind][LATENCY_P50 + line]);
		}
	}
}

static void add_chart(struct page *page, const struct input *input)
{
	char title[256];
	struct chart chart = { .title = title, .same_x = true, .same_y = true };

	snprintf(title, sizeof(title), "Latency: %s", input->label);
	for (size_t i = 0; i < input->timeline.nr_op_kinds; i++)
		add_panel(&chart, &input->timeline, input->timeline.sorted_kinds[i]);
	page_chart(page, numbered_name("latency", input).text, &chart);
}

static void add_figures(struct sheet *sheet, const double figures[NR_LATENCY_MEASURES])
{
	for (size_t measure = 0; measure < NR_LATENCY_MEASURES; measure++)
		sheet_quantity(sheet, figures[measure],
			       measure == LATENCY_COUNT ? UNIT_COUNT : UNIT_SECONDS);
}

static void add_columns(struct sheet *sheet, const char *ops_key)
{
	sheet_column(sheet, "input", "input");
	sheet_column(sheet, ops_key, "after operation");
	sheet_column(sheet, "operation", "operation");
	for (size_t measure = 0; measure < NR_LATENCY_MEASURES; measure++)
		sheet_column(sheet, latency_keys[measure], latency_keys[measure]);
}

static void add_whole_runs(struct page *page, const struct inputs *inputs)
{
	struct sheet sheet = { 0 };

	add_columns(&sheet, "from_ops");
	inputs_for_each(input, inputs) {
		for (size_t i = 0; i < input->aging.nr_latencies; i++) {
			sheet_text(&sheet, input->label);
			sheet_quantity(&sheet, input->aging.latency_from_ops, UNIT_COUNT);
			sheet_text(&sheet, input->aging.latencies[i].kind);
			add_figures(&sheet, input->aging.latencies[i].figures);
		}
	}
	page_table(page, "latency-whole", "The whole run", &sheet, TABLE_OPEN);
}

static void add_rows(struct sheet *sheet, const struct input *input, const struct sample *sample)
{
	for (size_t i = 0; i < input->timeline.nr_op_kinds; i++) {
		const size_t kind = input->timeline.sorted_kinds[i];

		if (isnan(sample->latency[kind][LATENCY_COUNT]))
			continue;
		sheet_text(sheet, input->label);
		sheet_quantity(sheet, sample->values[SAMPLE_OPS], UNIT_COUNT);
		sheet_text(sheet, input->timeline.op_kinds[kind]);
		add_figures(sheet, sample->latency[kind]);
	}
}

static void add_table(struct page *page, const struct inputs *inputs)
{
	struct sheet sheet = { 0 };

	add_columns(&sheet, "ops");
	inputs_for_each(input, inputs)
		for (size_t i = 0; i < input->timeline.nr_samples; i++)
			add_rows(&sheet, input, &input->timeline.samples[i]);
	page_table(page, "latency", "Every sample", &sheet, TABLE_LINK);
}

static bool has_latency(const struct input *input)
{
	return input->timeline.nr_op_kinds > 0;
}

static bool has_any_latency(const struct input *input)
{
	return has_latency(input) || input->aging.nr_latencies > 0;
}

void section_latency(struct page *page, const struct inputs *inputs)
{
	if (!count_inputs(inputs, has_any_latency))
		return;
	page_section(
		page, "Latency during aging",
		"Each point covers the operations since the sample before it. In a ramdisk these are the file system's own costs, without those of a disk.");
	add_whole_runs(page, inputs);
	add_chart_for_each(page, inputs, has_latency, add_chart);
	add_table(page, inputs);
}
