/* Laying a chart out as one SVG element, which stands alone as a file or inside HTML. */
#ifndef FRAGSTAT_REPORT_CHART_SVG_H
#define FRAGSTAT_REPORT_CHART_SVG_H

#include "fragstat/report/chart.h"

/* @id is unique within a page, and needs no escaping. @chart has at least one panel. */
int chart_write_svg(const struct chart *chart, const char *id, FILE *svg, struct error *err);

#endif
