/* The charts of one comparison. */
#ifndef FRAGSTAT_REPORT_COMPARISON_CHARTS_H
#define FRAGSTAT_REPORT_COMPARISON_CHARTS_H

#include "fragstat/report/sections.h"

#define MAX_RATIO_ROWS AXIS_MAX_TICKS
#define MAX_HEADLINES 12

/* Fills a panel with a row for each ratio and its interval, around a line at 1. */
void add_ratio_marks(struct chart *chart, const struct style *style, const char *label,
		     const struct metric_figures *rows, size_t nr_rows);

/* Its ratios, its runs in their order, and its metrics against the images' fragmentation. */
void add_comparison_charts(struct page *page, const struct input *input);

#endif
