#include "lib/results/verdict.h"

#include <gsl/gsl_cdf.h>
#include <math.h>

/*
 * Each is shared equally among the ratios, as Bonferroni does, which holds however they are
 * correlated. The first is half of 1 in 20, since Student's t errs up to twice as often as it says
 * for a metric that takes only two values. The second is for least_rounds().
 */
#define FALSE_CLAIM_CHANCE 0.025
#define COINCIDENCE_CHANCE 0.035
/* The rounds that are advised decide this often, were the spread known; from ten rounds, 3 times
 * in 4. */
#define ADVISED_POWER 0.95
#define ALIKE_RATIO (1 + ALIKE_PERCENT / 100.0)
/* No experiment has as many; a damaged result may claim to. */
#define MOST_ROUNDS 1e6

const char *const verdict_names[NR_VERDICT_KINDS] = { "undecided", "alike", "higher", "lower" };

static enum verdict_kind kind_of(double low, double high)
{
	if (low > 1)
		return VERDICT_HIGHER;
	if (high < 1)
		return VERDICT_LOWER;
	return low >= 1 / ALIKE_RATIO && high <= ALIKE_RATIO ? VERDICT_ALIKE : VERDICT_UNDECIDED;
}

enum verdict_kind verdict_at_face_value(const struct metric_figures *figures)
{
	return kind_of(figures->low, figures->high);
}

/*
 * A metric that falls on one of two values, as a cache hits or misses, gives the same ratio other
 * than 1 in all of n rounds 2 times in 4^n. Its interval has no width then, at any confidence.
 */
static double least_rounds(double nr_ratios)
{
	return ceil(log(2 * nr_ratios / COINCIDENCE_CHANCE) / log(4));
}

/* Guenther's formula for the size of a t test, rounded up to two digits. */
static double rounds_for(double distance, double deviation, double chance, double least)
{
	const double critical = gsl_cdf_ugaussian_Qinv(chance / 2);
	const double root =
		(critical + gsl_cdf_ugaussian_Pinv(ADVISED_POWER)) * deviation / distance;
	const double rounds = fmax(least, root * root + critical * critical / 2);
	const double step = pow(10, fmax(0, floor(log10(rounds)) - 1));

	return ceil(rounds / step) * step;
}

/*
 * The standard error is taken back from the 95% interval, so a stored result is judged as a new
 * one is. Welch's interval has more degrees of freedom than are assumed here, which errs wide.
 */
struct verdict verdict_of(const struct metric_figures *figures, size_t nr_together)
{
	const double nr_ratios = (double)max_u64(nr_together, 1);
	const double chance = FALSE_CLAIM_CHANCE / nr_ratios;
	const double nr_rounds = figures->nr_rounds, distance = fabs(log(figures->ratio));
	struct verdict verdict = { VERDICT_UNDECIDED, least_rounds(nr_ratios), NAN, NAN, NAN, NAN };
	const double more = fmax(verdict.least_rounds, nr_rounds + 1);
	double error;

	if (!(figures->low > 0 && figures->low <= figures->ratio &&
	      figures->ratio <= figures->high && nr_rounds >= 2 && nr_rounds <= MOST_ROUNDS))
		return verdict;
	error = log(figures->high / figures->ratio) / gsl_cdf_tdist_Qinv(0.025, nr_rounds - 1);
	if (nr_rounds >= verdict.least_rounds) {
		const double margin = error * gsl_cdf_tdist_Qinv(chance / 2, nr_rounds - 1);

		verdict.low = figures->ratio / exp(margin);
		verdict.high = figures->ratio * exp(margin);
		verdict.kind = kind_of(verdict.low, verdict.high);
	}
	if (verdict.kind != VERDICT_UNDECIDED)
		return verdict;
	verdict.rounds_for_alike =
		rounds_for(log(ALIKE_RATIO), error * sqrt(nr_rounds), chance, more);
	if (distance > log(ALIKE_RATIO))
		verdict.rounds_for_ratio =
			rounds_for(distance, error * sqrt(nr_rounds), chance, more);
	return verdict;
}
