#include "rollback/stats/steadiness.h"

#include <gsl/gsl_cdf.h>
#include <gsl/gsl_fit.h>
#include <gsl/gsl_statistics_double.h>
#include <math.h>
#include <stdlib.h>

/*
 * In deviations, as the median absolute deviation estimates them. From ten values that estimate is
 * rough, so the textbook's 3.5 would find an outlier in every eighth sound series.
 */
#define OUTLIER_DEVIATIONS 7.0
#define DRIFT_CHANCE 0.01
/* Less than these shares is not worth a warning, however sure it is. */
#define LEAST_OUTLIER 0.1
#define LEAST_DRIFT 0.05

struct points {
	double *rounds, *values;
	double *work; /* as long as the others */
	size_t count;
};

static void find_outliers(struct steadiness *steadiness, const struct points *points)
{
	const double deviation = gsl_stats_mad(points->values, 1, points->count, points->work);
	double median, worst = 0;

	memcpy(points->work, points->values, points->count * sizeof(*points->work));
	median = gsl_stats_median(points->work, 1, points->count);
	for (size_t i = 0; i < points->count; i++) {
		const double distance = fabs(points->values[i] - median);

		if (distance <= fmax(OUTLIER_DEVIATIONS * deviation, LEAST_OUTLIER * fabs(median)))
			continue;
		steadiness->nr_outliers++;
		if (distance > worst)
			steadiness->worst_outlier = (size_t)points->rounds[i];
		worst = fmax(worst, distance);
	}
}

static void find_drift(struct steadiness *steadiness, const struct points *points)
{
	const double mean = gsl_stats_mean(points->values, 1, points->count);
	const double critical = gsl_cdf_tdist_Qinv(DRIFT_CHANCE / 2, (double)points->count - 2);
	double start, slope, start_variance, covariance, slope_variance, squares, change;

	gsl_fit_linear(points->rounds, 1, points->values, 1, points->count, &start, &slope,
		       &start_variance, &covariance, &slope_variance, &squares);
	change = slope * (points->rounds[points->count - 1] - points->rounds[0]);
	if (mean != 0 && fabs(slope) > critical * sqrt(slope_variance) &&
	    fabs(change) >= LEAST_DRIFT * fabs(mean))
		steadiness->drift = change / fabs(mean);
}

int steadiness_of(struct steadiness *steadiness, const double *series, size_t nr_rounds,
		  struct error *err)
{
	double *memory = calloc(3 * nr_rounds + 1, sizeof(*memory));
	struct points points;

	*steadiness = (struct steadiness){ 0 };
	if (!memory)
		return error_no_memory(err);
	points = (struct points){ memory, memory + nr_rounds, memory + 2 * nr_rounds, 0 };
	for (size_t i = 0; i < nr_rounds; i++) {
		if (isnan(series[i]))
			continue;
		points.rounds[points.count] = (double)i;
		points.values[points.count++] = series[i];
	}
	if (points.count >= STEADINESS_LEAST_VALUES) {
		find_outliers(steadiness, &points);
		find_drift(steadiness, &points);
	}
	free(memory);
	return 0;
}
