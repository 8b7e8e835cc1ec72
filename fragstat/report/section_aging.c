/* Each aging run's figures, and its achieved distributions against their targets. */
#include <stdlib.h>

#include "fragstat/report/sections.h"

static const struct fit_wording {
	const char *title;
	const char *x_title;
	const char *rmse_key, *rmse_title;
} wordings[NR_FITS] = {
	[FIT_AGE] = { "Age", "Age, up to (in the profile's unit)", "rmse_age", "age error" },
	[FIT_SIZE] = { "Size", "File size", "rmse_size", "size error" },
	[FIT_DEPTH] = { "Depth", "Directory depth", "rmse_depth", "depth error" },
};

/* The labels under one chart's bars. */
struct bin_names {
	struct short_text texts[NR_FITS][MAX_FIT_BINS];
	const char *names[NR_FITS][MAX_FIT_BINS];
};

static void add_panel(struct chart *chart, const struct fit *fit, enum fit_kind kind,
		      struct bin_names *bins)
{
	static const struct axis y = { "Share of files", SCALE_FROM_ZERO, .unit = UNIT_SHARE };
	const struct axis x = { wordings[kind].x_title, SCALE_NAMES, .names = bins->names[kind],
				.nr_names = fit->nr_bins };

	for (size_t i = 0; i < fit->nr_bins; i++) {
		struct short_text *text = &bins->texts[kind][i];
		const double value = fit->bins[i].value;

		if (kind == FIT_SIZE || value >= 100)
			*text = format_quantity(value, kind == FIT_SIZE ? UNIT_BYTES : UNIT_COUNT);
		else
			snprintf(text->text, sizeof(text->text), "%.3g", value);
		bins->names[kind][i] = text->text;
	}
	chart_panel(chart, wordings[kind].title, &x, &y);
	chart_series(chart, MARK_BOXES, &series_styles[1], "achieved");
	for (size_t i = 0; i < fit->nr_bins; i++)
		chart_span(chart, (double)i + 0.2, 0, (double)i + 0.8, fit->bins[i].achieved);
	chart_series(chart, MARK_RULES, &reference_style, "target");
	for (size_t i = 0; i < fit->nr_bins; i++)
		chart_span(chart, (double)i + 0.05, fit->bins[i].target, (double)i + 0.95,
			   fit->bins[i].target);
}

static void add_chart(struct page *page, const struct input *input)
{
	struct bin_names *names = malloc(sizeof(*names));
	char title[256];
	struct chart chart = { .title = title, .failed = !names };

	snprintf(title, sizeof(title), "Target and achieved distributions: %s", input->label);
	for (enum fit_kind kind = 0; names && kind < NR_FITS; kind++)
		if (input->aging.fits[kind].nr_bins)
			add_panel(&chart, &input->aging.fits[kind], kind, names);
	page_chart(page, numbered_name("fit", input).text, &chart);
	free(names);
}

static void add_summary_row(struct sheet *sheet, const struct input *input)
{
	const struct aging *aging = &input->aging;

	sheet_text(sheet, input->label);
	sheet_text(sheet, aging->workload);
	sheet_text(sheet, aging->profile);
	sheet_text(sheet, aging->stop);
	sheet_quantity(sheet, aging->ops, UNIT_COUNT);
	sheet_quantity(sheet, aging->files, UNIT_COUNT);
	sheet_quantity(sheet, aging->overwrites, UNIT_NUMBER);
	sheet_quantity(sheet, aging->fullness, UNIT_SHARE);
	sheet_quantity(sheet, aging->seconds, UNIT_SECONDS);
	for (size_t kind = 0; kind < NR_FITS; kind++)
		sheet_quantity(sheet, aging->fits[kind].rmse, UNIT_ERROR);
}

static void add_summary(struct page *page, const struct inputs *inputs)
{
	static const struct sheet_column columns[] = {
		{ "input", "input" },		{ "workload", "workload" },
		{ "profile", "profile" },	{ "stop", "stop" },
		{ "ops", "operations" },	{ "files", "files" },
		{ "overwrites", "overwrites" }, { "fullness", "fullness" },
		{ "seconds", "time" },
	};
	struct sheet sheet = { 0 };

	for (size_t i = 0; i < ARRAY_SIZE(columns); i++)
		sheet_column(&sheet, columns[i].key, columns[i].title);
	for (size_t kind = 0; kind < NR_FITS; kind++)
		sheet_column(&sheet, wordings[kind].rmse_key, wordings[kind].rmse_title);
	inputs_for_each(input, inputs)
		if (input->aging.is_known)
			add_summary_row(&sheet, input);
	page_table(page, "aging", "Summary", &sheet, TABLE_OPEN);
}

static void add_bins(struct page *page, const struct inputs *inputs)
{
	static const char *const keys[] = { "input", "distribution", "value", "target",
					    "achieved" };
	struct sheet sheet = { 0 };

	for (size_t i = 0; i < ARRAY_SIZE(keys); i++)
		sheet_column(&sheet, keys[i], NULL);
	inputs_for_each(input, inputs) {
		for (size_t kind = 0; kind < NR_FITS; kind++) {
			const struct fit *fit = &input->aging.fits[kind];

			for (size_t i = 0; i < fit->nr_bins; i++) {
				sheet_text(&sheet, input->label);
				sheet_text(&sheet, fit_names[kind]);
				sheet_quantity(&sheet, fit->bins[i].value, UNIT_NUMBER);
				sheet_quantity(&sheet, fit->bins[i].target, UNIT_SHARE);
				sheet_quantity(&sheet, fit->bins[i].achieved, UNIT_SHARE);
			}
		}
	}
	page_table(page, "fit", "Every bin", &sheet, TABLE_LINK);
}

static bool is_aging(const struct input *input)
{
	return input->aging.is_known;
}

static bool has_fit(const struct input *input)
{
	const struct fit *fits = input->aging.fits;

	return fits[FIT_AGE].nr_bins || fits[FIT_SIZE].nr_bins || fits[FIT_DEPTH].nr_bins;
}

void section_aging(struct page *page, const struct inputs *inputs)
{
	if (!count_inputs(inputs, is_aging))
		return;
	page_section(
		page, "Aging runs",
		"An overwrite is one file-system size of bytes allocated. Each error is the root mean square, over the bins, of the achieved share of files less the profile's.");
	add_summary(page, inputs);
	add_chart_for_each(page, inputs, has_fit, add_chart);
	add_bins(page, inputs);
}
