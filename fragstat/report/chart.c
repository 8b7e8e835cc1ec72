#include "fragstat/report/chart.h"

#include <stdlib.h>

#include "lib/base/array.h"

void chart_panel(struct chart *chart, const char *title, const struct axis *x, const struct axis *y)
{
	struct error ignored;

	if (array_reserve(chart->panels, chart->panel_capacity, chart->nr_panels + 1, &ignored))
		chart->failed = true;
	if (!chart->failed)
		chart->panels[chart->nr_panels++] =
			(struct panel){ title, *x, *y, chart->nr_series, 0 };
}

void chart_series(struct chart *chart, enum mark mark, const struct style *style, const char *label)
{
	struct error ignored;

	if (array_reserve(chart->series, chart->series_capacity, chart->nr_series + 1, &ignored))
		chart->failed = true;
	if (chart->failed)
		return;
	chart->series[chart->nr_series++] =
		(struct series){ mark, style, label, chart->nr_points, 0 };
	chart->panels[chart->nr_panels - 1].nr_series++;
}

static bool prolongs(const struct point *last, const struct point *next)
{
	return last->x2 == next->x && last->y == next->y && last->y2 == next->y2;
}

void chart_span(struct chart *chart, double x, double y, double x2, double y2)
{
	const struct point point = { x, y, x2, y2 };
	struct series *series;
	struct panel *panel;
	struct error ignored;

	if (array_reserve(chart->points, chart->point_capacity, chart->nr_points + 1, &ignored))
		chart->failed = true;
	if (chart->failed)
		return;
	panel = &chart->panels[chart->nr_panels - 1];
	series = &chart->series[chart->nr_series - 1];
	axis_include(&panel->x, x);
	axis_include(&panel->x, x2);
	axis_include(&panel->y, y);
	axis_include(&panel->y, y2);
	if (series->mark == MARK_BOXES && (x == x2 || y == y2))
		return;
	if (series->mark == MARK_BOXES && series->nr_points &&
	    prolongs(&chart->points[chart->nr_points - 1], &point)) {
		chart->points[chart->nr_points - 1].x2 = x2;
		return;
	}
	chart->points[chart->nr_points++] = point;
	series->nr_points++;
}

void chart_point(struct chart *chart, double x, double y)
{
	chart_span(chart, x, y, x, y);
}

void chart_free(struct chart *chart)
{
	free(chart->panels);
	free(chart->series);
	free(chart->points);
	*chart = (struct chart){ 0 };
}
