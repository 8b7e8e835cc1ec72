/*
 * The ratio of one series to another, with a 95% interval. It is worked out on logarithms, by
 * Student's t: noise and drift scale a timing, and a logarithm turns that into a sum, which pairing
 * cancels. So the value is a ratio of geometric means.
 */
#ifndef ROLLBACK_STATS_RATIO_H
#define ROLLBACK_STATS_RATIO_H

#include "rollback/stats/summary.h"

enum pairing {
	PAIRED,	  /* the two values of a round were taken side by side */
	UNPAIRED, /* they were not: Welch's interval */
};

struct ratio {
	/*
	 * Zero and less have no logarithm. With such values this is the ratio of the plain means,
	 * and there is no interval; and NAN unless the reference's mean is positive.
	 */
	double value;
	double low, high; /* NAN also for fewer than two rounds */
	size_t nr_rounds; /* that went into it; of two unpaired series, the fewer */
};

int ratio_estimate(struct ratio *ratio, const double *series, const double *reference,
		   size_t nr_rounds, enum pairing pairing, struct error *err);

#endif
