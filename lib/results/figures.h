/* One image's figures for one metric, as a result of rollback holds them. */
#ifndef LIB_RESULTS_FIGURES_H
#define LIB_RESULTS_FIGURES_H

#include "lib/text/jsonio.h"

/* Each number is NAN where the result lacks it. */
struct metric_figures {
	double count, mean, stddev, median, min, max;
	double ratio, low, high; /* to the reference, with its 95% interval */
	double nr_rounds;	 /* that went into the ratio */
};

/* @image is what has the keys "summary" and "ratios". */
struct metric_figures metric_figures_of(const struct json_object *image, const char *metric);

#endif
