/* Whether a series holds steady: its outliers, and its drift over the rounds. */
#ifndef ROLLBACK_STATS_STEADINESS_H
#define ROLLBACK_STATS_STEADINESS_H

#include "rollback/stats/summary.h"

/* Fewer values than this show neither. */
#define STEADINESS_LEAST_VALUES 5

struct steadiness {
	size_t nr_outliers;
	size_t worst_outlier; /* its index in the series */
	/* From the first round to the last, as a share of the mean; 0 unless it is beyond chance.
	 */
	double drift;
};

int steadiness_of(struct steadiness *steadiness, const double *series, size_t nr_rounds,
		  struct error *err);

#endif
