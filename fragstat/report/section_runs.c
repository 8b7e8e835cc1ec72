/* The spread of a benchmark's repeats. */
#include "fragstat/report/sections.h"

#define ROW_HEIGHT_PX 44.0
/* Runs go down this share of their row in their order, so that equal ones do not hide each other.
 */
#define ROW_FILL 0.6
#define MAX_ROWS AXIS_MAX_TICKS

static const struct plotted {
	const char *name;
	const char *title;
	const char *x_title;
	enum run_measure measure;
} plots[] = {
	{ "runs-command", "Time of the command in each run", "Time", RUN_COMMAND_SECONDS },
	{ "runs-dirty", "Bytes dirtied in each run", "Bytes", RUN_DIRTY_BYTES },
	{ "runs-rollback", "Time of the rollback in each run", "Time", RUN_ROLLBACK_SECONDS },
	{ "runs-extents", "Free extents after each run", "Number of extents",
	  RUN_FREE_EXTENTS_AFTER },
};

static void add_dots(struct chart *chart, const struct runs *runs, enum run_measure measure,
		     double middle, bool failed)
{
	bool started = false;

	for (size_t i = 0; i < runs->count; i++) {
		const double along = ((double)i + 0.5) / (double)runs->count - 0.5;

		if (runs->items[i].failed != failed)
			continue;
		if (!started)
			chart_series(chart, MARK_DOTS, failed ? &failure_style : series_styles,
				     failed ? "failed run" : "run");
		started = true;
		chart_point(chart, runs->items[i].values[measure], middle + along * ROW_FILL);
	}
}

static void add_row(struct chart *chart, const struct runs *runs, enum run_measure measure,
		    size_t row)
{
	const struct spread spread = runs_spread(runs, measure);
	const double middle = (double)row + 0.5;

	add_dots(chart, runs, measure, middle, false);
	add_dots(chart, runs, measure, middle, true);
	chart_series(chart, MARK_RULES, &reference_style, "mean ± standard deviation");
	chart_span(chart, spread.mean, middle - 0.2, spread.mean, middle + 0.2);
	if (spread.count > 1)
		chart_span(chart, fmax(spread.mean - spread.deviation, 0), middle,
			   spread.mean + spread.deviation, middle);
}

/* Each panel takes up to MAX_ROWS inputs. */
static void add_plot(struct page *page, const struct input *const *rows, const char *const *labels,
		     size_t nr_rows, const struct plotted *plot)
{
	const struct axis x = { plot->x_title, SCALE_ZOOMED,
				.unit = run_measures[plot->measure].unit };
	struct chart chart = {
		.title = plot->title,
		.same_x = true,
		.max_columns = 2,
		.plot_height = (double)min_u64(nr_rows, MAX_ROWS) *
			       (nr_rows > 8 ? ROW_HEIGHT_PX / 2 : ROW_HEIGHT_PX),
	};
	bool has_data = false;

	for (size_t i = 0; i < nr_rows; i++) {
		const struct axis y = { NULL, SCALE_NAMES, .reversed = true, .names = labels + i,
					.nr_names = (size_t)min_u64(nr_rows - i, MAX_ROWS) };

		if (i % MAX_ROWS == 0)
			chart_panel(&chart, NULL, &x, &y);
		add_row(&chart, &rows[i]->runs, plot->measure, i % MAX_ROWS);
		has_data = has_data || runs_spread(&rows[i]->runs, plot->measure).count;
	}
	if (has_data)
		page_chart(page, plot->name, &chart);
	chart_free(&chart);
}

static void add_spread_row(struct sheet *sheet, const struct input *input)
{
	const struct spread spread = runs_spread(&input->runs, RUN_COMMAND_SECONDS);

	sheet_text(sheet, input->label);
	sheet_quantity(sheet, (double)input->runs.count, UNIT_COUNT);
	sheet_quantity(sheet, (double)spread.count, UNIT_COUNT);
	sheet_quantity(sheet, spread.min, UNIT_SECONDS);
	sheet_quantity(sheet, spread.mean, UNIT_SECONDS);
	sheet_quantity(sheet, spread.max, UNIT_SECONDS);
	sheet_quantity(sheet, spread.deviation, UNIT_SECONDS);
	sheet_quantity(sheet, spread.mean > 0 ? spread.deviation / spread.mean : NAN, UNIT_SHARE);
}

static void add_spreads(struct page *page, const struct input *const *rows, size_t nr_rows)
{
	static const struct sheet_column columns[] = {
		{ "input", "input" },
		{ "runs", "runs" },
		{ "succeeded", "succeeded" },
		{ "min", "least" },
		{ "mean", "mean" },
		{ "max", "most" },
		{ "deviation", "standard deviation" },
		{ "relative_deviation", "of the mean" },
	};
	struct sheet sheet = { 0 };

	sheet_columns(&sheet, columns, ARRAY_SIZE(columns));
	for (size_t i = 0; i < nr_rows; i++)
		add_spread_row(&sheet, rows[i]);
	page_table(page, "spread", "Time of the command", &sheet, TABLE_OPEN);
}

static void add_runs(struct page *page, const struct inputs *inputs)
{
	struct sheet sheet = { 0 };

	sheet_column(&sheet, "input", "input");
	sheet_column(&sheet, "run", "run");
	sheet_column(&sheet, "tracer", "tracer");
	sheet_column(&sheet, "exit_status", "status");
	for (size_t measure = 0; measure < NR_RUN_MEASURES; measure++)
		sheet_column(&sheet, run_measures[measure].key, run_measures[measure].title);
	inputs_for_each(input, inputs) {
		for (size_t i = 0; i < input->runs.count; i++) {
			const struct run *run = &input->runs.items[i];

			sheet_text(&sheet, input->label);
			sheet_quantity(&sheet, (double)(i + 1), UNIT_COUNT);
			sheet_text(&sheet, run->tracer);
			sheet_quantity(&sheet, run->exit_status, UNIT_COUNT);
			for (size_t measure = 0; measure < NR_RUN_MEASURES; measure++)
				sheet_quantity(&sheet, run->values[measure],
					       run_measures[measure].unit);
		}
	}
	page_table(page, "runs", "Every run", &sheet, TABLE_FOLDED);
}

void section_runs(struct page *page, const struct inputs *inputs)
{
	const struct input *rows[MAX_INPUTS];
	const char *labels[MAX_INPUTS];
	size_t nr_rows = 0;

	inputs_for_each(input, inputs) {
		if (input->runs.count) {
			labels[nr_rows] = input->label;
			rows[nr_rows++] = input;
		}
	}
	if (!nr_rows)
		return;
	page_section(
		page, "Repeated runs",
		"Each run started from the same image; within a row they go downwards in their order. Failed runs are left out of the mean and the deviation. These axes need not start at zero.");
	add_spreads(page, rows, nr_rows);
	for (size_t i = 0; i < ARRAY_SIZE(plots); i++)
		add_plot(page, rows, labels, nr_rows, &plots[i]);
	add_metrics_of_runs(page, inputs);
	add_runs(page, inputs);
}
