/* Fragmentation over the course of aging. */
#include "fragstat/report/sections.h"

/* More columns than this in a panel would be thinner than a pixel. */
#define MAX_STACKS 240

static const struct plotted {
	const char *name;
	const char *title;
	const char *y_title;
	enum sample_measure measure;
	enum axis_scale scale;
} plots[] = {
	{ "timeline-extents", "Free extents during aging", "Number of extents", SAMPLE_FREE_EXTENTS,
	  SCALE_FROM_ZERO },
	{ "timeline-mean", "Mean free extent during aging", "Length (log scale)",
	  SAMPLE_MEAN_FREE_BYTES, SCALE_LOG },
	{ "timeline-aligned", "Free space in aligned 2 MiB runs", "Share of free bytes",
	  SAMPLE_ALIGNED_SHARE, SCALE_FROM_ZERO },
	{ "timeline-fullness", "Fullness during aging", "Share of blocks in use", SAMPLE_FULLNESS,
	  SCALE_FROM_ZERO },
};

static const struct plotted grep_plot = { "timeline-grep", "The grep test during aging",
					  "Time per GiB", SAMPLE_GREP_SECONDS, SCALE_FROM_ZERO };

static bool is_timeline(const struct input *input)
{
	return input->timeline.nr_samples > 0;
}

static bool has_measure(const struct timeline *timeline, enum sample_measure measure)
{
	for (size_t i = 0; i < timeline->nr_samples; i++)
		if (!isnan(timeline->samples[i].values[measure]))
			return true;
	return false;
}

/* A sample that lacks the figure breaks the line. */
static void add_line(struct chart *chart, const struct timeline *timeline,
		     enum sample_measure measure, const struct style *style, const char *label)
{
	chart_series(chart, MARK_LINE, style, label);
	for (size_t i = 0; i < timeline->nr_samples; i++) {
		const double *values = timeline->samples[i].values;

		chart_point(chart, values[SAMPLE_READ_AT_OPS], values[measure]);
	}
}

/* A few timelines share one panel, each in the same style in every chart; more get one each. */
static void add_plot(struct page *page, const struct inputs *inputs, size_t nr_timelines,
		     const struct plotted *plot)
{
	const struct axis y = { plot->y_title, plot->scale,
				.unit = sample_measures[plot->measure].unit };
	const bool together = nr_timelines <= NR_SERIES_STYLES;
	struct chart chart = { .title = plot->title, .same_y = true };
	size_t place = 0;

	inputs_for_each(input, inputs) {
		if (has_measure(&input->timeline, plot->measure)) {
			if (!together || !chart.nr_panels)
				chart_panel(&chart, together ? NULL : input->label,
					    &operations_axis, &y);
			add_line(&chart, &input->timeline, plot->measure,
				 together ? style_of(inputs, input, place, NR_SERIES_STYLES) :
					    series_styles,
				 together ? input->label : NULL);
		}
		place += is_timeline(input);
	}
	page_fold(page, !together && chart.nr_panels ? plot->title : NULL);
	page_chart(page, plot->name, &chart);
	page_unfold(page);
}

static bool has_unaged_copy(const struct input *input)
{
	return has_measure(&input->timeline, SAMPLE_UNAGED_GREP_SECONDS);
}

/* With copies to compare, each timeline needs a panel of its own. */
static void add_grep_beside_copies(struct page *page, const struct inputs *inputs)
{
	const struct axis y = { grep_plot.y_title, grep_plot.scale, .unit = UNIT_SECONDS };
	struct chart chart = { .title = grep_plot.title, .same_y = true };

	inputs_for_each(input, inputs) {
		if (!has_measure(&input->timeline, SAMPLE_GREP_SECONDS))
			continue;
		chart_panel(&chart, input->label, &operations_axis, &y);
		add_line(&chart, &input->timeline, SAMPLE_GREP_SECONDS, &series_styles[0], "aged");
		add_line(&chart, &input->timeline, SAMPLE_UNAGED_GREP_SECONDS, &series_styles[1],
			 "unaged copy");
	}
	page_chart(page, grep_plot.name, &chart);
}

static void add_rounds(struct page *page, const struct inputs *inputs)
{
	static const struct axis x = { "Round", SCALE_FROM_ZERO, .unit = UNIT_COUNT };
	static const struct axis y = { "Time per GiB", SCALE_FROM_ZERO, .unit = UNIT_SECONDS };
	struct chart chart = { .title = "The time to write each round", .same_y = true };
	struct sheet sheet = { 0 };

	sheet_column(&sheet, "input", NULL);
	sheet_column(&sheet, "round", NULL);
	sheet_column(&sheet, "bytes", NULL);
	sheet_column(&sheet, "seconds", NULL);
	inputs_for_each(input, inputs) {
		if (!input->timeline.nr_rounds)
			continue;
		chart_panel(&chart, input->label, &x, &y);
		chart_series(&chart, MARK_LINE, series_styles, NULL);
		for (size_t i = 0; i < input->timeline.nr_rounds; i++) {
			const struct timed_round *round = &input->timeline.rounds[i];

			chart_point(&chart, round->number,
				    round->bytes > 0 ? round->seconds * (double)GIB / round->bytes :
						       NAN);
			sheet_text(&sheet, input->label);
			sheet_quantity(&sheet, round->number, UNIT_COUNT);
			sheet_quantity(&sheet, round->bytes, UNIT_BYTES);
			sheet_quantity(&sheet, round->seconds, UNIT_SECONDS);
		}
	}
	page_chart(page, "timeline-rounds", &chart);
	page_table(page, "rounds", "Every round", &sheet, TABLE_LINK);
}

/* The share of free bytes in run classes below @end_class. */
static double share_below(const struct sample *sample, uint32_t end_class)
{
	double share = 0;

	for (uint32_t bin = 0; bin < HISTOGRAM_BINS && run_class_of(bin) < end_class; bin++)
		share += sample->free_share[bin];
	return fmin(share, 1);
}

/* Each sample's column reaches half-way to its neighbours. */
static void add_stacks(struct chart *chart, const struct timeline *timeline, uint32_t index)
{
	const size_t stride = (size_t)div_round_up(timeline->nr_samples, MAX_STACKS);
	double left = timeline->samples[0].values[SAMPLE_READ_AT_OPS];

	chart_series(chart, MARK_BOXES, &run_classes[index].style, run_classes[index].label);
	for (size_t i = 0; i < timeline->nr_samples; i += stride) {
		const struct sample *sample = &timeline->samples[i];
		const struct sample *next =
			&timeline->samples[min_u64(i + stride, timeline->nr_samples - 1)];
		const double right =
			(sample->values[SAMPLE_READ_AT_OPS] + next->values[SAMPLE_READ_AT_OPS]) / 2;

		chart_span(chart, left, share_below(sample, index), right,
			   share_below(sample, index + 1));
		left = right;
	}
}

static void add_composition(struct page *page, const struct inputs *inputs)
{
	static const struct axis y = { "Share of free bytes", SCALE_FROM_ZERO, .unit = UNIT_SHARE };
	struct chart chart = { .title = "Free space by extent length during aging" };

	inputs_for_each(input, inputs) {
		if (!has_measure(&input->timeline, SAMPLE_FREE_EXTENTS))
			continue;
		chart_panel(&chart, input->label, &operations_axis, &y);
		for (uint32_t index = 0; index < NR_RUN_CLASSES; index++)
			add_stacks(&chart, &input->timeline, index);
	}
	page_chart(page, "timeline-histogram", &chart);
}

static void add_table(struct page *page, const struct inputs *inputs)
{
	struct sheet sheet = { 0 };

	sheet_column(&sheet, "input", NULL);
	for (size_t measure = 0; measure < NR_SAMPLE_MEASURES; measure++)
		sheet_column(&sheet, sample_measures[measure].key, NULL);
	inputs_for_each(input, inputs) {
		for (size_t i = 0; i < input->timeline.nr_samples; i++) {
			sheet_text(&sheet, input->label);
			for (size_t measure = 0; measure < NR_SAMPLE_MEASURES; measure++)
				sheet_quantity(&sheet, input->timeline.samples[i].values[measure],
					       sample_measures[measure].unit);
		}
	}
	page_table(page, "timeline", "Every sample", &sheet, TABLE_LINK);
}

void section_timelines(struct page *page, const struct inputs *inputs)
{
	const size_t nr_timelines = count_inputs(inputs, is_timeline);

	if (!nr_timelines)
		return;
	page_section(page, "The course of aging",
		     "Where the curves level off, more of the same workload would change little.");
	add_composition(page, inputs);
	for (size_t i = 0; i < ARRAY_SIZE(plots); i++)
		add_plot(page, inputs, nr_timelines, &plots[i]);
	if (count_inputs(inputs, has_unaged_copy))
		add_grep_beside_copies(page, inputs);
	else
		add_plot(page, inputs, nr_timelines, &grep_plot);
	add_rounds(page, inputs);
	add_table(page, inputs);
}
