/*
 * A chart as data: a grid of panels, each with two axes and some series. Whoever fills it in
 * thinks in the data's own units; chart_svg.c does the layout.
 */
#ifndef FRAGSTAT_REPORT_CHART_H
#define FRAGSTAT_REPORT_CHART_H

#include <stdio.h>

#include "fragstat/report/axis.h"
#include "fragstat/report/style.h"

enum mark {
	MARK_BOXES,
	MARK_LINE,  /* through the points, broken where one cannot be shown */
	MARK_DOTS,  /* the style's marker at each point */
	MARK_RULES, /* a stroke from each (x, y) to its (x2, y2) */
};

struct point {
	double x, y;
	double x2, y2; /* the opposite corner of a box, or the end of a rule */
};

struct series {
	enum mark mark;
	const struct style *style;
	const char *label; /* in the legend, where each style appears once; or NULL */
	size_t first_point, nr_points;
};

struct panel {
	const char *title; /* or NULL */
	struct axis x, y;
	size_t first_series, nr_series;
};

/*
 * Set what you need of the first five, and leave the rest zero. All strings must outlive the
 * chart. A failure to grow is remembered, and reported on writing.
 */
struct chart {
	const char *title;
	bool same_x, same_y; /* every panel gets the range of them all */
	size_t max_columns;  /* of panels; 0 for the default */
	double plot_height;  /* in pixels; 0 for the default */

	struct panel *panels;
	size_t nr_panels, panel_capacity;
	struct series *series;
	size_t nr_series, series_capacity;
	struct point *points;
	size_t nr_points, point_capacity;
	bool failed;
};

/* Each adds to the last panel or series that was started. */
void chart_panel(struct chart *chart, const char *title, const struct axis *x,
		 const struct axis *y);
void chart_series(struct chart *chart, enum mark mark, const struct style *style,
		  const char *label);
void chart_point(struct chart *chart, double x, double y);
/* A box or a rule. A box with no area is left out, and one that prolongs the last joins it. */
void chart_span(struct chart *chart, double x, double y, double x2, double y2);

void chart_free(struct chart *chart);

#endif
