/* Grep tests side by side. */
#include "fragstat/report/sections.h"

#define ROW_HEIGHT_PX 30.0
#define BAR_FILL 0.6
#define MAX_ROWS AXIS_MAX_TICKS

static bool is_grep(const struct input *input)
{
	return input->grep.is_known;
}

static void add_chart(struct page *page, const struct input *const *rows, const char *const *labels,
		      size_t nr_rows)
{
	static const struct axis x = { "Time per GiB", SCALE_FROM_ZERO, .unit = UNIT_SECONDS };
	struct chart chart = { .title = "The grep test",
			       .same_x = true,
			       .max_columns = 2,
			       .plot_height = ROW_HEIGHT_PX * (double)min_u64(nr_rows, MAX_ROWS) };

	for (size_t i = 0; i < nr_rows; i++) {
		const struct axis y = { NULL, SCALE_NAMES, .reversed = true, .names = labels + i,
					.nr_names = (size_t)min_u64(nr_rows - i, MAX_ROWS) };
		const double top = (double)(i % MAX_ROWS) + (1 - BAR_FILL) / 2;

		if (i % MAX_ROWS == 0) {
			chart_panel(&chart, NULL, &x, &y);
			chart_series(&chart, MARK_BOXES, series_styles, NULL);
		}
		chart_span(&chart, 0, top, rows[i]->grep.seconds_per_gib, top + BAR_FILL);
	}
	page_chart(page, "grep-time", &chart);
}

static void add_table(struct page *page, const struct input *const *rows, size_t nr_rows,
		      const struct grep_time *reference)
{
	static const struct sheet_column columns[] = {
		{ "input", "input" },
		{ "seconds_per_gib", "time per GiB" },
		{ "ratio", "ratio" },
		{ "seconds", "time" },
		{ "files", "files" },
		{ "read_bytes", "read" },
		{ "device_bytes", "from the device" },
		{ "unwritten_bytes", "unwritten" },
		{ "metadata", "metadata" },
		{ "read_ahead", "read-ahead" },
	};
	struct sheet sheet = { 0 };

	sheet_columns(&sheet, columns, ARRAY_SIZE(columns));
	for (size_t i = 0; i < nr_rows; i++) {
		const struct grep_time *grep = &rows[i]->grep;

		sheet_text(&sheet, rows[i]->label);
		sheet_quantity(&sheet, grep->seconds_per_gib, UNIT_SECONDS);
		sheet_quantity(&sheet,
			       reference->seconds_per_gib > 0 ?
				       grep->seconds_per_gib / reference->seconds_per_gib :
				       NAN,
			       UNIT_NUMBER);
		sheet_quantity(&sheet, grep->seconds, UNIT_SECONDS);
		sheet_quantity(&sheet, grep->files, UNIT_COUNT);
		sheet_quantity(&sheet, grep->read_bytes, UNIT_BYTES);
		sheet_quantity(&sheet, grep->device_bytes, UNIT_BYTES);
		sheet_quantity(&sheet, grep->unwritten_bytes, UNIT_BYTES);
		sheet_text(&sheet, grep->cold_metadata ? "cold" : "perhaps cached");
		sheet_quantity(&sheet, grep->read_ahead_bytes, UNIT_BYTES);
	}
	page_table(page, "grep", "Summary", &sheet, TABLE_OPEN);
}

void section_grep(struct page *page, const struct inputs *inputs)
{
	const struct input *reference = reference_among(inputs, is_grep), *rows[MAX_INPUTS];
	const char *labels[MAX_INPUTS];
	double least_ahead = NAN, most_ahead = NAN;
	bool are_alike = true;
	size_t nr_rows = 0;

	if (!reference)
		return;
	inputs_for_each(input, inputs) {
		if (!is_grep(input))
			continue;
		are_alike &= input->grep.cold_metadata == reference->grep.cold_metadata;
		least_ahead = fmin(least_ahead, input->grep.read_ahead_bytes);
		most_ahead = fmax(most_ahead, input->grep.read_ahead_bytes);
		labels[nr_rows] = input->label;
		rows[nr_rows++] = input;
	}
	page_section(
		page, "The grep test",
		"The time to read every file in the order of the directory tree. Each is one measurement, so the ratios have no interval.");
	page_paragraph(page, "The ratios are to %s.", reference->label);
	if (!are_alike)
		page_warning(
			page, "the grep tests",
			"some began with cold metadata and some did not, so they do not compare");
	if (least_ahead < most_ahead)
		page_warning(page, "the grep tests",
			     "they differ in their read-ahead, so they do not compare");
	add_table(page, rows, nr_rows, &reference->grep);
	add_chart(page, rows, labels, nr_rows);
}
