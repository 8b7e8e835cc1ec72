#include "rollback/stats/ratio.h"

#include <gsl/gsl_cdf.h>
#include <gsl/gsl_statistics_double.h>
#include <math.h>
#include <stdlib.h>

#define CONFIDENCE 0.95

/* The usable values of a series. */
struct sample {
	double *values;
	size_t count;
};

static double mean_of(const struct sample *sample)
{
	return gsl_stats_mean(sample->values, 1, sample->count);
}

static double squared_error_of(const struct sample *sample)
{
	return gsl_stats_variance(sample->values, 1, sample->count) / (double)sample->count;
}

static void take_logarithms(const struct sample *sample)
{
	for (size_t i = 0; i < sample->count; i++)
		sample->values[i] = log(sample->values[i]);
}

static void set_interval(struct ratio *ratio, double squared_error, double freedom)
{
	const double margin =
		squared_error > 0 ?
			gsl_cdf_tdist_Pinv((1 + CONFIDENCE) / 2, freedom) * sqrt(squared_error) :
			0;

	ratio->low = ratio->value / exp(margin);
	ratio->high = ratio->value * exp(margin);
}

static void set_paired_interval(struct ratio *ratio, const struct sample *own,
				const struct sample *reference)
{
	for (size_t i = 0; i < own->count; i++)
		own->values[i] -= reference->values[i];
	set_interval(ratio, squared_error_of(own), (double)own->count - 1);
}

static void set_welch_interval(struct ratio *ratio, const struct sample *own,
			       const struct sample *reference)
{
	const double a = squared_error_of(own), b = squared_error_of(reference);
	const double spread =
		a * a / ((double)own->count - 1) + b * b / ((double)reference->count - 1);

	set_interval(ratio, a + b, spread > 0 ? (a + b) * (a + b) / spread : 1);
}

static void estimate(struct ratio *ratio, const struct sample *own, const struct sample *reference,
		     enum pairing pairing)
{
	if (gsl_stats_min(own->values, 1, own->count) <= 0 ||
	    gsl_stats_min(reference->values, 1, reference->count) <= 0) {
		if (mean_of(reference) > 0)
			ratio->value = mean_of(own) / mean_of(reference);
		return;
	}
	take_logarithms(own);
	take_logarithms(reference);
	ratio->value = exp(mean_of(own) - mean_of(reference));
	if (ratio->nr_rounds < 2)
		return;
	if (pairing == PAIRED)
		set_paired_interval(ratio, own, reference);
	else
		set_welch_interval(ratio, own, reference);
}

int ratio_estimate(struct ratio *ratio, const double *series, const double *reference,
		   size_t nr_rounds, enum pairing pairing, struct error *err)
{
	double *values = calloc(2 * nr_rounds + 1, sizeof(*values));
	struct sample own = { values, 0 }, other = { 0 };

	if (!values)
		return error_no_memory(err);
	other.values = values + nr_rounds;
	for (size_t i = 0; i < nr_rounds; i++) {
		if (pairing == PAIRED && (isnan(series[i]) || isnan(reference[i])))
			continue;
		if (!isnan(series[i]))
			own.values[own.count++] = series[i];
		if (!isnan(reference[i]))
			other.values[other.count++] = reference[i];
	}
	*ratio = (struct ratio){ NAN, NAN, NAN, (size_t)min_u64(own.count, other.count) };
	if (ratio->nr_rounds)
		estimate(ratio, &own, &other, pairing);
	free(values);
	return 0;
}
