/* The histograms of free extents, or of files' extents, side by side. */
#include "fragstat/report/sections.h"
#include "fragstat/tables.h"

/* The share of a bin's width that its bars fill. */
#define BARS_WIDTH 0.84
#define MAX_UNFOLDED_PANELS 8

struct weighing {
	const char *name;
	const char *title;
	const char *y_title;
	bool by_bytes;
};

static const struct wording {
	const char *heading;
	const char *explanation;
	const char *x_title;
	const char *figures_name, *bins_name;
	struct weighing charts[2];
} wordings[NR_SUBJECTS] = {
	[SUBJECT_FREE] = {
		"Free space",
		"Aging cuts long free extents into short ones, and so moves the bars to the left. The distance is how many doublings of extent length the average free byte has moved.",
		"Length of free extent",
		"free", "free-histogram",
		{ { "free-bytes", "Free space by extent length", "Share of free bytes", true },
		  { "free-extents", "Free extents by length", "Number of extents", false } },
	},
	[SUBJECT_FILES] = {
		"Files",
		"The layout score is the share of blocks that directly follow their file's previous block. In walk order, each file must also follow the one before it in the directory tree. Extents per file and the contiguous share leave out empty files. A block that reflinks or snapshots share is allocated to each of them: all but the first count as shared, and the rest is what the files take on the disk.",
		"Length of file extent",
		"files", "files-histogram",
		{ { "files-bytes", "File data by extent length", "Share of bytes", true },
		  { "files-extents", "File extents by length", "Number of extents", false } },
	},
};

struct selection {
	const struct inputs *inputs;
	enum subject subject;
	size_t count;
	struct bin_range range;
};

/* The bars take place @place of @nr_places within each bin. */
static void add_bars(struct chart *chart, const struct histogram *histogram, struct bin_range range,
		     bool by_bytes, size_t place, size_t nr_places)
{
	const double width = BARS_WIDTH / (double)nr_places;

	for (uint32_t bin = range.first; bin < range.end; bin++) {
		const double left = bin + (1 - BARS_WIDTH) / 2 + (double)place * width;

		chart_span(chart, left, 0, left + width,
			   by_bytes ? ratio_of(histogram->bytes[bin], histogram_bytes(histogram)) :
				      (double)histogram->extents[bin]);
	}
}

/* A few inputs share one panel. More would be a thicket, so each gets its own. */
static void add_chart(struct page *page, const struct selection *selection,
		      const struct weighing *weighing)
{
	const struct axis x = { wordings[selection->subject].x_title, SCALE_BINS,
				.unit = UNIT_BYTES };
	const struct axis y = { weighing->y_title, SCALE_FROM_ZERO,
				.unit = weighing->by_bytes ? UNIT_SHARE : UNIT_COUNT };
	struct chart chart = { .title = weighing->title, .same_x = true, .same_y = true };
	const bool together = selection->count <= NR_BAR_STYLES;
	size_t place = 0;

	if (together)
		chart_panel(&chart, NULL, &x, &y);
	inputs_for_each(input, selection->inputs) {
		const struct histogram *histogram =
			subject_histogram(&input->result, selection->subject);

		if (!histogram)
			continue;
		if (!together)
			chart_panel(&chart, input->label, &x, &y);
		chart_series(&chart, MARK_BOXES,
			     together ? style_of(selection->inputs, input, place, NR_BAR_STYLES) :
					series_styles,
			     together ? input->label : NULL);
		add_bars(&chart, histogram, selection->range, weighing->by_bytes, place,
			 together ? selection->count : 1);
		place += together;
	}
	page_chart(page, weighing->name, &chart);
}

static bool has_free_space(const struct input *input)
{
	return subject_histogram(&input->result, SUBJECT_FREE);
}

static bool has_files(const struct input *input)
{
	return subject_histogram(&input->result, SUBJECT_FILES);
}

static void add_figures(struct page *page, const struct selection *selection)
{
	const struct input *reference = reference_among(
		selection->inputs, selection->subject == SUBJECT_FREE ? has_free_space : has_files);
	const struct histogram *origin = subject_histogram(&reference->result, selection->subject);
	struct sheet sheet = { 0 };
	char distance[160];

	snprintf(distance, sizeof(distance), "distance from %s", reference->label);
	inputs_for_each(input, selection->inputs) {
		const struct histogram *histogram =
			subject_histogram(&input->result, selection->subject);
		const struct figures figures = subject_figures(&input->result, selection->subject);

		if (!histogram)
			continue;
		if (!sheet.nr_columns) {
			sheet_column(&sheet, "input", "input");
			for (size_t i = 0; i < figures.count; i++)
				sheet_column(&sheet, figures.items[i].key, figures.items[i].title);
			sheet_column(&sheet, "distance", distance);
		}
		sheet_text(&sheet, input->label);
		for (size_t i = 0; i < figures.count; i++)
			sheet_quantity(&sheet, figures.items[i].value, figures.items[i].unit);
		sheet_quantity(&sheet, histogram_distance(origin, histogram), UNIT_NUMBER);
	}
	page_table(page, wordings[selection->subject].figures_name, "Summary", &sheet, TABLE_OPEN);
}

static void add_details(struct page *page, const struct selection *selection)
{
	struct sheet bins = { 0 }, worst = { 0 };

	inputs_for_each(input, selection->inputs) {
		table_add_bins(&bins, input->label, &input->result, selection->subject);
		if (selection->subject == SUBJECT_FILES)
			table_add_worst(&worst, input->label, &input->result.files);
	}
	page_table(page, wordings[selection->subject].bins_name, "Every bin", &bins, TABLE_FOLDED);
	page_table(page, "files-worst", "The files with the most extents", &worst, TABLE_FOLDED);
}

void section_extents(struct page *page, const struct inputs *inputs, enum subject subject)
{
	const struct wording *wording = &wordings[subject];
	struct selection selection = { .inputs = inputs, .subject = subject };

	inputs_for_each(input, inputs) {
		const struct histogram *histogram = subject_histogram(&input->result, subject);

		if (histogram) {
			selection.count++;
			histogram_cover(histogram, &selection.range);
		}
	}
	if (!selection.count)
		return;
	page_section(page, wording->heading, wording->explanation);
	add_figures(page, &selection);
	add_chart(page, &selection, &wording->charts[0]);
	page_fold(page, selection.count > MAX_UNFOLDED_PANELS ? wording->charts[1].title : NULL);
	add_chart(page, &selection, &wording->charts[1]);
	page_unfold(page);
	add_details(page, &selection);
}
