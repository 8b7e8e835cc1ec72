/* Drawing a chart's series in SVG. */
#ifndef FRAGSTAT_REPORT_MARKS_H
#define FRAGSTAT_REPORT_MARKS_H

#include "fragstat/report/chart.h"

/* A rectangle of the picture, in pixels, and the settled axes that span it. */
struct plot {
	FILE *svg;
	const char *id; /* of the chart: several charts in one page share their names */
	double left, top, width, height;
	const struct axis *x, *y;
};

double plot_x(const struct plot *plot, double value);
double plot_y(const struct plot *plot, double value);

/* The definitions that hatched boxes refer to, once for each chart. */
void marks_define(FILE *svg, const char *id);

void marks_draw(const struct plot *plot, const struct series *series, const struct point *points);

/* Fills the rectangle of @plot, whose axes are not used, with a sample for the legend. */
void marks_draw_sample(const struct plot *plot, const struct series *series);

#endif
