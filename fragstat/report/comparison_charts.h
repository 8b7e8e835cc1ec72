/* The charts of one comparison. */
#ifndef FRAGSTAT_REPORT_COMPARISON_CHARTS_H
#define FRAGSTAT_REPORT_COMPARISON_CHARTS_H

#include "fragstat/report/sections.h"

/* Its ratios, its runs in their order, and its metrics against the images' fragmentation. */
void add_comparison_charts(struct page *page, const struct input *input);

#endif
