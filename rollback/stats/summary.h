/* The usual figures of a series of measurements. */
#ifndef ROLLBACK_STATS_SUMMARY_H
#define ROLLBACK_STATS_SUMMARY_H

#include "lib/base/error.h"

/* In all of stats/, a series has one value for each round, and NAN where a round has none. */

/* What there are too few values for is NAN. */
struct summary {
	size_t count;
	double mean;
	double stddev; /* of the sample, over count - 1 */
	double median, min, max;
};

int summarise(struct summary *summary, const double *series, size_t nr_rounds, struct error *err);

#endif
