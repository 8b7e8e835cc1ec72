#include "fragstat/report/comparison_charts.h"

#define ROW_HEIGHT_PX 26.0
#define LEAST_ROWS 2
#define CAP 0.18 /* half the height of an interval's ends, in rows */
#define NR_MARKERS MARKER_CROSS

struct drawing {
	struct page *page;
	const struct input *input;
	const struct image_comparison *comparison;
	struct style styles[MAX_COMPARED_IMAGES];
	const char *headlines[MAX_HEADLINES];
	size_t nr_headlines;
};

static bool has_ratio(const struct image_comparison *comparison, const char *metric)
{
	for (size_t i = 0; i < comparison->nr_images; i++)
		if (i != comparison->reference &&
		    comparison_figures(&comparison->images[i], metric).ratio > 0)
			return true;
	return false;
}

void add_ratio_marks(struct chart *chart, const struct style *style, const char *label,
		     const struct metric_figures *rows, size_t nr_rows)
{
	chart->plot_height = ROW_HEIGHT_PX * (double)max_u64(nr_rows, LEAST_ROWS);
	chart_series(chart, MARK_RULES, &reference_style, "equal");
	chart_span(chart, 1, 0, 1, (double)nr_rows);
	chart_series(chart, MARK_RULES, style, NULL);
	for (size_t row = 0; row < nr_rows; row++) {
		const struct metric_figures *figures = &rows[row];
		const double y = (double)row + 0.5;

		chart_span(chart, figures->low, y, figures->high, y);
		chart_span(chart, figures->low, y - CAP, figures->low, y + CAP);
		chart_span(chart, figures->high, y - CAP, figures->high, y + CAP);
	}
	chart_series(chart, MARK_DOTS, style, label);
	for (size_t row = 0; row < nr_rows; row++)
		chart_point(chart, rows[row].ratio, (double)row + 0.5);
}

/* The device's ratios are apart, since they may be far larger than the benchmark's. */
static void add_ratios(const struct drawing *drawing, bool of_device)
{
	const struct image_comparison *comparison = drawing->comparison;
	const char *rows[MAX_RATIO_ROWS];
	struct metric_figures figures[MAX_RATIO_ROWS];
	char x_title[96];
	const struct axis x = { x_title, SCALE_RATIO, .unit = UNIT_NUMBER };
	struct axis y = { NULL, SCALE_NAMES, .reversed = true, .names = rows };
	struct chart chart = { .title = of_device ? "The device: ratios with 95% intervals" :
						    "The benchmark: ratios with 95% intervals",
			       .same_x = true,
			       .max_columns = 2 };

	snprintf(x_title, sizeof(x_title), "Ratio to %s (log scale)",
		 strlen(comparison->images[comparison->reference].label) <= 24 ?
			 comparison->images[comparison->reference].label :
			 "the reference");
	for (size_t i = 0; i < comparison->nr_metrics && y.nr_names < MAX_RATIO_ROWS; i++)
		if (starts_with(comparison->metrics[i], "device.") == of_device &&
		    has_ratio(comparison, comparison->metrics[i]))
			rows[y.nr_names++] = comparison->metrics[i];
	for (size_t i = 0; i < comparison->nr_images && y.nr_names; i++) {
		const struct compared_image *image = &comparison->images[i];

		if (i == comparison->reference)
			continue;
		chart_panel(&chart, comparison->nr_images > 2 ? image->label : NULL, &x, &y);
		for (size_t row = 0; row < y.nr_names; row++)
			figures[row] = comparison_figures(image, rows[row]);
		add_ratio_marks(&chart, &drawing->styles[i], image->label, figures, y.nr_names);
	}
	page_chart(drawing->page,
		   numbered_name(of_device ? "ratios-device" : "ratios", drawing->input).text,
		   &chart);
}

static struct axis axis_for(const char *metric)
{
	static const enum unit units[] = { [METRIC_PLAIN] = UNIT_NUMBER,
					   [METRIC_SECONDS] = UNIT_SECONDS,
					   [METRIC_BYTES] = UNIT_BYTES };

	return (struct axis){ NULL, SCALE_ZOOMED, .unit = units[metric_unit_of(metric)] };
}

static void add_course(const struct drawing *drawing)
{
	static const struct axis x = { "Run, in the order of time", SCALE_EXACT,
				       .unit = UNIT_COUNT };
	const struct image_comparison *comparison = drawing->comparison;
	struct chart chart = { .title = "Every run", .same_x = true, .max_columns = 3 };

	for (size_t panel = 0; panel < drawing->nr_headlines; panel++) {
		const char *metric = drawing->headlines[panel];
		const struct axis y = axis_for(metric);

		chart_panel(&chart, metric, &x, &y);
		for (size_t i = 0; i < comparison->nr_images; i++) {
			const struct compared_image *image = &comparison->images[i];

			chart_series(&chart, MARK_DOTS, &drawing->styles[i], image->label);
			for (size_t run = 0; run < json_length(image->runs); run++)
				chart_point(&chart, image->places[run],
					    comparison_value(image, run, metric));
		}
	}
	page_chart(drawing->page, numbered_name("course", drawing->input).text, &chart);
}

static double fragmentation_of(const struct compared_image *image, enum subject subject)
{
	return subject == SUBJECT_FREE ? image->mean_free_bytes : image->layout_score;
}

static void add_fragmentation(const struct drawing *drawing, enum subject subject)
{
	static const struct axis axes[NR_SUBJECTS] = {
		{ "Mean free extent of the image (log scale)", SCALE_LOG, .unit = UNIT_BYTES },
		{ "Layout score of the image", SCALE_ZOOMED, .unit = UNIT_SCORE },
	};
	const struct image_comparison *comparison = drawing->comparison;
	struct chart chart = { .title =
				       subject == SUBJECT_FREE ?
					       "Every run against the fragmentation of free space" :
					       "Every run against the fragmentation of files",
			       .max_columns = 3 };
	bool is_known = false;

	for (size_t i = 0; i < comparison->nr_images; i++)
		is_known |= fragmentation_of(&comparison->images[i], subject) > 0;
	for (size_t panel = 0; is_known && panel < drawing->nr_headlines; panel++) {
		const char *metric = drawing->headlines[panel];
		const struct axis y = axis_for(metric);

		chart_panel(&chart, metric, &axes[subject], &y);
		for (size_t i = 0; i < comparison->nr_images; i++) {
			const struct compared_image *image = &comparison->images[i];

			chart_series(&chart, MARK_DOTS, &drawing->styles[i], image->label);
			for (size_t run = 0; run < json_length(image->runs); run++)
				chart_point(&chart, fragmentation_of(image, subject),
					    comparison_value(image, run, metric));
		}
		chart_series(&chart, MARK_DOTS, &mean_style, "mean");
		for (size_t i = 0; i < comparison->nr_images; i++)
			chart_point(&chart, fragmentation_of(&comparison->images[i], subject),
				    comparison_figures(&comparison->images[i], metric).mean);
	}
	page_chart(drawing->page,
		   numbered_name(subject == SUBJECT_FREE ? "against-free" : "against-files",
				 drawing->input)
			   .text,
		   &chart);
}

void add_comparison_charts(struct page *page, const struct input *input)
{
	const struct image_comparison *comparison = &input->comparison;
	struct drawing drawing = { page, input, .comparison = comparison };

	/* The two counts have no common factor, so thirty images all look different. */
	for (size_t i = 0; i < comparison->nr_images; i++)
		drawing.styles[i] =
			(struct style){ series_styles[i % NR_SERIES_STYLES].colour,
					.marker = (enum marker)(MARKER_CIRCLE + i % NR_MARKERS) };
	for (size_t i = 0; i < comparison->nr_metrics && drawing.nr_headlines < MAX_HEADLINES; i++)
		if (metric_is_headline(comparison->metrics[i]))
			drawing.headlines[drawing.nr_headlines++] = comparison->metrics[i];
	add_ratios(&drawing, false);
	add_ratios(&drawing, true);
	add_course(&drawing);
	add_fragmentation(&drawing, SUBJECT_FREE);
	add_fragmentation(&drawing, SUBJECT_FILES);
}
