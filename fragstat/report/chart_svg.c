#include "fragstat/report/chart_svg.h"

#include "fragstat/report/marks.h"
#include "fragstat/report/markup.h"

/* All in pixels. A chart of one panel takes half the page. */
#define NARROW_WIDTH 564.0
#define WIDE_WIDTH 1142.0
#define EDGE 12.0
#define LINE 18.0   /* the height of a line of text */
#define LETTER 6.9  /* a generous mean width of a letter, since we cannot measure the font */
#define SAMPLE 26.0 /* the width of a sample in the legend */
#define TICK 4.0
#define RIGHT_MARGIN 28.0
#define X_TICK_ROOM 62.0
#define RATIO_TICK_ROOM 40.0
#define Y_TICK_ROOM 34.0
#define TALL_PLOT 220.0
#define SHORT_PLOT 130.0

#define DEFAULT_COLUMNS 4
#define MAX_LABEL_COLUMNS 36
#define MAX_LEGEND_ENTRIES 16

struct layout {
	const struct chart *chart;
	FILE *svg;
	const char *id;
	double width;
	size_t nr_columns;
	double panel_width, panel_height;
	double title_height; /* of a panel */
	double plot_height;
	const struct series *legend[MAX_LEGEND_ENTRIES];
	size_t nr_legend;
};

static size_t columns_in(double width)
{
	return (size_t)(width / LETTER);
}

static double label_width(const char *label)
{
	return LETTER * (double)min_u64(markup_columns(label), MAX_LABEL_COLUMNS);
}

static void draw_text(FILE *svg, double x, double y, const char *attributes, const char *text,
		      size_t max_columns)
{
	fprintf(svg, "<text x='%.1f' y='%.1f' %s>", x, y, attributes);
	markup_clipped(svg, text, max_columns);
	fputs("</text>\n", svg);
}

static void collect_legend(struct layout *layout)
{
	const struct chart *chart = layout->chart;

	for (size_t i = 0; i < chart->nr_series; i++) {
		const struct series *series = &chart->series[i];
		size_t at = 0;

		while (at < layout->nr_legend && layout->legend[at]->style != series->style)
			at++;
		if (series->label && at == layout->nr_legend && at < MAX_LEGEND_ENTRIES)
			layout->legend[layout->nr_legend++] = series;
	}
}

/* Returns where the legend ends. With a NULL @svg it only measures. */
static double place_legend(const struct layout *layout, FILE *svg)
{
	double x = EDGE, y = EDGE + LINE;

	for (size_t i = 0; i < layout->nr_legend; i++) {
		const char *label = layout->legend[i]->label;
		const double width = SAMPLE + TICK + label_width(label) + EDGE;

		if (i == 0 || x + width > layout->width) {
			x = EDGE;
			y += LINE;
		}
		if (svg) {
			const struct plot sample = { svg,    layout->id, x,    y - 10,
						     SAMPLE, 11,	 NULL, NULL };

			marks_draw_sample(&sample, layout->legend[i]);
			draw_text(svg, x + SAMPLE + TICK, y, "", label, MAX_LABEL_COLUMNS);
		}
		x += width;
	}
	return y + EDGE;
}

static void draw_x_axis(const struct plot *plot, const struct ticks *ticks)
{
	const double bottom = plot->top + plot->height;

	fprintf(plot->svg, "<path stroke='" FAINT_INK "' d='M%.1f %.1fh%.1f", plot->left, bottom,
		plot->width);
	for (size_t i = 0; i < ticks->count; i++)
		fprintf(plot->svg, "M%.1f %.1fv%.0f", plot_x(plot, ticks->items[i].value), bottom,
			TICK + 2);
	/* Every edge of a bin gets a short tick, so that it is plain which bars belong together. */
	if (plot->x->scale == SCALE_BINS)
		for (int bin = (int)plot->x->low; bin <= plot->x->high; bin++)
			fprintf(plot->svg, "M%.1f %.1fv%.0f", plot_x(plot, bin), bottom, TICK - 1);
	fputs("'/>\n<g text-anchor='middle' font-size='11' fill='" FAINT_INK "'>\n", plot->svg);
	for (size_t i = 0; i < ticks->count; i++)
		draw_text(plot->svg, plot_x(plot, ticks->items[i].value), bottom + LINE, "",
			  tick_text(&ticks->items[i]), MAX_LABEL_COLUMNS);
	fputs("</g>\n", plot->svg);
	draw_text(plot->svg, plot->left + plot->width / 2, bottom + 2 * LINE,
		  "text-anchor='middle'", plot->x->title, SIZE_MAX);
}

static void draw_y_axis(const struct plot *plot, const struct ticks *ticks, double title_x)
{
	fputs("<path stroke='" GRID_COLOUR "' d='", plot->svg);
	for (size_t i = 0; i < ticks->count; i++)
		fprintf(plot->svg, "M%.1f %.1fh%.1f", plot->left - TICK,
			plot_y(plot, ticks->items[i].value), plot->width + TICK);
	fputs("'/>\n<g text-anchor='end' font-size='11' fill='" FAINT_INK "'>\n", plot->svg);
	for (size_t i = 0; i < ticks->count; i++)
		draw_text(plot->svg, plot->left - 2 * TICK, plot_y(plot, ticks->items[i].value) + 4,
			  "", tick_text(&ticks->items[i]), MAX_LABEL_COLUMNS);
	fputs("</g>\n", plot->svg);
	if (plot->y->title && *plot->y->title)
		draw_text(plot->svg, -(plot->top + plot->height / 2), title_x,
			  "text-anchor='middle' transform='rotate(-90)'", plot->y->title, SIZE_MAX);
}

static void include_range(struct axis *axis, const struct axis *other)
{
	if (!other->has_data)
		return;
	axis_include(axis, other->low);
	axis_include(axis, other->high);
}

static double widest_label(const struct ticks *ticks)
{
	double width = 0;

	for (size_t i = 0; i < ticks->count; i++)
		width = fmax(width, label_width(tick_text(&ticks->items[i])));
	return width;
}

/* Names along the bottom get the room that the longest of them needs. */
static double x_tick_room(const struct axis *axis)
{
	double room = axis->scale == SCALE_NAMES ? LINE : X_TICK_ROOM;

	if (axis->scale == SCALE_RATIO)
		return RATIO_TICK_ROOM;
	for (size_t i = 0; i < axis->nr_names; i++)
		room = fmax(room, label_width(axis->names[i]) + LETTER);
	return room;
}

static void draw_panel(const struct layout *layout, const struct panel *panel, double left,
		       double top)
{
	const struct chart *chart = layout->chart;
	struct axis x = panel->x, y = panel->y;
	struct plot plot = { layout->svg, layout->id, .x = &x, .y = &y };
	struct ticks x_ticks, y_ticks;

	for (size_t i = 0; i < chart->nr_panels; i++) {
		if (chart->same_x)
			include_range(&x, &chart->panels[i].x);
		if (chart->same_y)
			include_range(&y, &chart->panels[i].y);
	}
	/* Panels with one scale need its title only once in a row. */
	if (chart->same_y && left > EDGE)
		y.title = "";
	plot.top = top + layout->title_height;
	plot.height = layout->plot_height;
	axis_settle(&y, y.nr_names ? y.nr_names : (size_t)ceil(plot.height / Y_TICK_ROOM),
		    &y_ticks);
	plot.left = left + (y.title ? LINE + TICK : 0) + widest_label(&y_ticks) + 2 * TICK;
	plot.width = left + layout->panel_width - RIGHT_MARGIN - plot.left;
	axis_settle(&x, (size_t)(plot.width / x_tick_room(&x)), &x_ticks);

	if (panel->title)
		draw_text(plot.svg, left, plot.top - EDGE, "font-weight='bold'", panel->title,
			  columns_in(layout->panel_width * 0.85));
	draw_y_axis(&plot, &y_ticks, left + 10);
	for (size_t i = 0; i < panel->nr_series; i++)
		marks_draw(&plot, &chart->series[panel->first_series + i], chart->points);
	draw_x_axis(&plot, &x_ticks);
}

static void plan(struct layout *layout)
{
	const struct chart *chart = layout->chart;
	const size_t most = chart->max_columns ? chart->max_columns : DEFAULT_COLUMNS;
	const size_t nr_rows = (size_t)div_round_up(chart->nr_panels, most);

	/* Six panels go three to a row, not four and two. */
	layout->nr_columns = (size_t)div_round_up(chart->nr_panels, nr_rows);
	layout->width = chart->nr_panels == 1 ? NARROW_WIDTH : WIDE_WIDTH;
	layout->panel_width = (layout->width - EDGE) / (double)layout->nr_columns;
	layout->title_height = chart->panels->title ? LINE + EDGE : TICK;
	layout->plot_height = layout->nr_columns > 2 ? SHORT_PLOT : TALL_PLOT;
	if (chart->plot_height > 0)
		layout->plot_height = chart->plot_height;
	layout->panel_height = layout->title_height + layout->plot_height + 2 * LINE + EDGE + TICK;
	collect_legend(layout);
}

int chart_write_svg(const struct chart *chart, const char *id, FILE *svg, struct error *err)
{
	struct layout layout = { .chart = chart, .svg = svg, .id = id };
	double top, height;

	if (chart->failed)
		return error_no_memory(err);
	plan(&layout);
	top = place_legend(&layout, NULL);
	height = top +
		 layout.panel_height * (double)div_round_up(chart->nr_panels, layout.nr_columns);

	fprintf(svg,
		"<svg xmlns='http://www.w3.org/2000/svg' role='img' width='%.0f' height='%.0f' "
		"viewBox='0 0 %.0f %.0f' font-family='Helvetica, Arial, sans-serif' font-size='12' "
		"fill='" INK "'>\n<title>",
		layout.width, height, layout.width, height);
	markup_text(svg, chart->title);
	/* Its own white ground keeps it readable on a dark page. */
	fputs("</title>\n<rect width='100%' height='100%' rx='6' fill='#fff'/>\n", svg);
	marks_define(svg, id);
	draw_text(svg, EDGE, EDGE + LINE - 4, "font-size='14' font-weight='bold'", chart->title,
		  columns_in(layout.width * 0.85));
	place_legend(&layout, svg);
	for (size_t i = 0; i < chart->nr_panels; i++) {
		const size_t row = i / layout.nr_columns, column = i % layout.nr_columns;

		draw_panel(&layout, &chart->panels[i], EDGE + (double)column * layout.panel_width,
			   top + (double)row * layout.panel_height);
	}
	fputs("</svg>\n", svg);
	return 0;
}
