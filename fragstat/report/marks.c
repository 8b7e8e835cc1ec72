#include "fragstat/report/marks.h"

/* A line carries a marker about this often, and skips points closer together than it can show. */
#define MARKER_SPACING_PX 56.0
#define LINE_DETAIL_PX 0.75
/* However small a box's value, it shows. */
#define THINNEST_BOX_PX 0.6

/* Paths from a marker's centre. */
static const char *const marker_paths[] = {
	[MARKER_CIRCLE] = "m-3.2 0a3.2 3.2 0 1 0 6.4 0a3.2 3.2 0 1 0 -6.4 0",
	[MARKER_SQUARE] = "m-3 -3h6v6h-6z",
	[MARKER_TRIANGLE] = "m0 -4.2l4 7.2h-8z",
	[MARKER_DIAMOND] = "m0 -4.2l4.2 4.2l-4.2 4.2l-4.2 -4.2z",
	[MARKER_CROSS] =
		"m-3 -4.4l3 3l3 -3l1.4 1.4l-3 3l3 3l-1.4 1.4l-3 -3l-3 3l-1.4 -1.4l3 -3l-3 -3z",
	[MARKER_DASH] = "m-10 -1.3h20v2.6h-20z",
};

static const char *const hatch_paths[] = {
	[HATCH_RISING] = "M-1 1l2 -2M0 5l5 -5M4 6l2 -2",
	[HATCH_LEVEL] = "M0 2.5h5",
};

double plot_x(const struct plot *plot, double value)
{
	return plot->left + plot->width * axis_position(plot->x, value);
}

double plot_y(const struct plot *plot, double value)
{
	return plot->top + plot->height * (1 - axis_position(plot->y, value));
}

static bool can_show(const struct plot *plot, const struct point *point)
{
	return axis_can_show(plot->x, point->x) && axis_can_show(plot->y, point->y) &&
	       axis_can_show(plot->x, point->x2) && axis_can_show(plot->y, point->y2);
}

void marks_define(FILE *svg, const char *id)
{
	fputs("<defs>", svg);
	for (const struct style *style = series_styles; style < series_styles + NR_BAR_STYLES;
	     style++)
		if (style->hatch)
			fprintf(svg,
				"<pattern id='%s-hatch%u' width='5' height='5' patternUnits='userSpaceOnUse'>"
				"<path d='M0 0h5v5h-5z' fill='%s'/>"
				"<path d='%s' stroke='#fff' stroke-width='1.3'/></pattern>",
				id, style->hatch, style->colour, hatch_paths[style->hatch]);
	fputs("</defs>\n", svg);
}

static void draw_boxes(const struct plot *plot, const struct style *style,
		       const struct point *points, size_t count)
{
	if (style->hatch)
		fprintf(plot->svg,
			"<path fill='url(#%s-hatch%u)' stroke='%s' stroke-width='.6' d='", plot->id,
			style->hatch, style->colour);
	else
		fprintf(plot->svg, "<path fill='%s' shape-rendering='crispEdges' d='",
			style->colour);
	for (const struct point *box = points; box < points + count; box++) {
		double base, height;

		if (!can_show(plot, box))
			continue;
		base = plot_y(plot, box->y);
		height = plot_y(plot, box->y2) - base;
		fprintf(plot->svg, "M%.1f %.1fH%.1fV%.1fH%.1fz", plot_x(plot, box->x), base,
			plot_x(plot, box->x2),
			base + copysign(fmax(fabs(height), THINNEST_BOX_PX), height),
			plot_x(plot, box->x));
	}
	fputs("'/>\n", plot->svg);
}

static void begin_stroke(const struct plot *plot, const struct style *style)
{
	fprintf(plot->svg,
		"<path fill='none' stroke='%s' stroke-width='1.8' stroke-linejoin='round'",
		style->colour);
	if (style->dashes)
		fprintf(plot->svg, " stroke-dasharray='%s'", style->dashes);
	fputs(" d='", plot->svg);
}

static void draw_rules(const struct plot *plot, const struct style *style,
		       const struct point *points, size_t count)
{
	begin_stroke(plot, style);
	for (const struct point *rule = points; rule < points + count; rule++)
		if (can_show(plot, rule))
			fprintf(plot->svg, "M%.1f %.1fL%.1f %.1f", plot_x(plot, rule->x),
				plot_y(plot, rule->y), plot_x(plot, rule->x2),
				plot_y(plot, rule->y2));
	fputs("'/>\n", plot->svg);
}

static void draw_line(const struct plot *plot, const struct style *style,
		      const struct point *points, size_t count)
{
	double last_x = 0, last_y = 0;
	bool pen_is_down = false;

	begin_stroke(plot, style);
	for (const struct point *point = points; point < points + count; point++) {
		double x, y;

		if (!can_show(plot, point)) {
			pen_is_down = false;
			continue;
		}
		x = plot_x(plot, point->x);
		y = plot_y(plot, point->y);
		if (pen_is_down && hypot(x - last_x, y - last_y) < LINE_DETAIL_PX)
			continue;
		fprintf(plot->svg, "%c%.1f %.1f", pen_is_down ? 'L' : 'M', x, y);
		/* Without a marker, a point between two gaps would not show. */
		if (!pen_is_down && !style->marker &&
		    (point + 1 == points + count || !can_show(plot, point + 1)))
			fputs("m-2 0h4", plot->svg);
		last_x = x;
		last_y = y;
		pen_is_down = true;
	}
	fputs("'/>\n", plot->svg);
}

/* The first point after a gap always gets one, since a line of one point would not show. */
static void draw_markers(const struct plot *plot, const struct style *style,
			 const struct point *points, size_t count, double spacing_px)
{
	double last_x = -INFINITY;

	if (!style->marker)
		return;
	fprintf(plot->svg, "<path fill='%s' stroke='#fff' stroke-width='.6' d='", style->colour);
	for (const struct point *point = points; point < points + count; point++) {
		if (!can_show(plot, point)) {
			last_x = -INFINITY;
		} else if (fabs(plot_x(plot, point->x) - last_x) >= spacing_px) {
			last_x = plot_x(plot, point->x);
			fprintf(plot->svg, "M%.1f %.1f%s", last_x, plot_y(plot, point->y),
				marker_paths[style->marker]);
		}
	}
	fputs("'/>\n", plot->svg);
}

void marks_draw(const struct plot *plot, const struct series *series, const struct point *points)
{
	const size_t count = series->nr_points;

	if (!count)
		return;
	points += series->first_point;
	switch (series->mark) {
	case MARK_BOXES:
		draw_boxes(plot, series->style, points, count);
		break;
	case MARK_LINE:
		draw_line(plot, series->style, points, count);
		draw_markers(plot, series->style, points, count, MARKER_SPACING_PX);
		break;
	case MARK_DOTS:
		draw_markers(plot, series->style, points, count, 0);
		break;
	case MARK_RULES:
		draw_rules(plot, series->style, points, count);
		break;
	}
}

void marks_draw_sample(const struct plot *plot, const struct series *series)
{
	static const struct axis unit_axis = { .low = 0, .high = 1 };
	static const struct point box = { 0.2, 0, 0.9, 1 }, rule = { 0, 0.5, 1, 0.5 };
	static const struct point centre = { 0.5, 0.5, 0.5, 0.5 };
	struct plot sample = *plot;

	sample.x = sample.y = &unit_axis;
	if (series->mark == MARK_BOXES)
		draw_boxes(&sample, series->style, &box, 1);
	if (series->mark == MARK_LINE || series->mark == MARK_RULES)
		draw_rules(&sample, series->style, &rule, 1);
	if (series->mark == MARK_LINE || series->mark == MARK_DOTS)
		draw_markers(&sample, series->style, &centre, 1, 0);
}
