#include "rollback/stats/summary.h"

#include <gsl/gsl_statistics_double.h>
#include <math.h>
#include <stdlib.h>

int summarise(struct summary *summary, const double *series, size_t nr_rounds, struct error *err)
{
	double *values = calloc(nr_rounds + 1, sizeof(*values));
	size_t count = 0;

	if (!values)
		return error_no_memory(err);
	for (size_t i = 0; i < nr_rounds; i++)
		if (!isnan(series[i]))
			values[count++] = series[i];
	*summary = (struct summary){ count, NAN, NAN, NAN, NAN, NAN };
	if (count > 1)
		summary->stddev = gsl_stats_sd(values, 1, count);
	if (count) {
		summary->mean = gsl_stats_mean(values, 1, count);
		gsl_stats_minmax(&summary->min, &summary->max, values, 1, count);
		summary->median = gsl_stats_median(values, 1, count);
	}
	free(values);
	return 0;
}
