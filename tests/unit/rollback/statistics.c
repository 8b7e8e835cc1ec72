#include "tests/unit/unit.h"

#include <math.h>

#include "lib/base/rng.h"
#include "rollback/experiment/schedule.h"
#include "rollback/stats/ratio.h"
#include "rollback/stats/steadiness.h"

#define NR_TRIALS 4000
#define MOST_ROUNDS 30
#define TRUE_RATIO 1.23

#define assert_near(actual, expected)                           \
	(fabs((actual) - (expected)) <= 1e-9 * fabs(expected) ? \
		 (void)0 :                                      \
		 fail_test("%s is %.12g, not %.12g", #actual, actual, expected))

static const double aged[] = { 12.9, 14.1, 12.2, 13.8, 19.5, 13.1, 12.7, 14.9 };
static const double fresh[] = { 10.2, 11.5, 10.1, 10.9, 11.8, 10.3, 10.9, 12.4 };

/* SciPy 1.10.1: exp() of ttest_rel(log(aged), log(fresh)).confidence_interval(). */
TEST(the_paired_interval_is_that_of_scipy)
{
	struct summary summary;
	struct ratio ratio;
	struct error err;

	assert_ok(ratio_estimate(&ratio, aged, fresh, ARRAY_SIZE(aged), PAIRED, &err));
	assert_near(ratio.value, 1.27487114683);
	assert_near(ratio.low, 1.16363471622);
	assert_near(ratio.high, 1.39674110644);
	assert_ok(summarise(&summary, aged, ARRAY_SIZE(aged), &err));
	assert_near(summary.mean, 14.15);
	assert_near(summary.stddev, 2.32624774507);
	assert_near(summary.median, 13.45);
}

/* The ratios at which SciPy's ttest_ind(equal_var=False) on the logarithms gives p = 0.05. */
TEST(the_unpaired_interval_is_that_of_scipy)
{
	const double fewer[] = { 10.2, 11.5, 10.1, 10.9, 11.8, 10.3, NAN, NAN };
	struct ratio ratio;
	struct error err;

	assert_ok(ratio_estimate(&ratio, aged, fewer, ARRAY_SIZE(aged), UNPAIRED, &err));
	assert_near(ratio.value, 1.29916836013);
	assert_near(ratio.low, 1.13979007648);
	assert_near(ratio.high, 1.48083271016);
}

TEST(a_missing_value_drops_its_pair_and_a_zero_leaves_no_interval)
{
	const double own[] = { 2, NAN, 8, 100 }, other[] = { 1, 50, 4, NAN };
	const double zeros[] = { 0, 0, 0, 0 }, some[] = { 0, 1, 2, 5 }, ones[] = { 1, 1, 1, 1 };
	struct ratio ratio;
	struct error err;

	assert_ok(ratio_estimate(&ratio, own, other, 4, PAIRED, &err));
	assert_int_equal(ratio.nr_rounds, 2);
	assert_near(ratio.value, 2.0);
	assert_ok(ratio_estimate(&ratio, own, other, 1, PAIRED, &err));
	assert_true(isnan(ratio.low) && isnan(ratio.high));
	assert_ok(ratio_estimate(&ratio, some, ones, 4, PAIRED, &err));
	assert_true(ratio.value == 2 && isnan(ratio.low));
	assert_ok(ratio_estimate(&ratio, ones, zeros, 4, PAIRED, &err));
	assert_true(isnan(ratio.value));
}

static double exponential(struct rng *rng)
{
	return -log(1 - rng_unit(rng));
}

static double normal(struct rng *rng)
{
	const double radius = sqrt(2 * exponential(rng));

	return radius * cos(2 * M_PI * rng_unit(rng));
}

static double lognormal_noise(struct rng *rng)
{
	return exp(0.25 * normal(rng));
}

/* Nothing makes a run quicker, and something often makes it slower. */
static double delays(struct rng *rng)
{
	return 1 + 0.1 * exponential(rng);
}

/* @along is the share of the experiment that has passed. */
static double steady(double along)
{
	(void)along;
	return 1;
}

static double warming(double along)
{
	return 1 + 0.5 * along;
}

static double levelling(double along)
{
	return 1.5 - 0.5 * exp(-4 * along);
}

static double jumping(double along)
{
	return along < 0.5 ? 1 : 1.4;
}

static bool never(const void *ctx, uint32_t image, uint32_t round)
{
	(void)ctx;
	(void)image;
	(void)round;
	return false;
}

/* In how many of a hundred experiments, played in their real order, the interval is right. */
static double coverage(enum order order, uint32_t nr_rounds, double (*noise)(struct rng *),
		       double (*drift)(double))
{
	struct experiment_args args = { .repeat = nr_rounds, .order = order };
	struct rng rng = rng_make(nr_rounds, 1);
	uint32_t nr_covered = 0;
	struct error err;

	for (args.seed = 0; args.seed < NR_TRIALS; args.seed++) {
		double seconds[2][MOST_ROUNDS] = { 0 };
		struct schedule schedule = { 0 };
		struct ratio ratio;

		assert_ok(schedule_make(&schedule, &args, 2, never, NULL, &err));
		for (size_t i = 0; i < schedule.count; i++) {
			const struct turn turn = schedule.turns[i];

			seconds[turn.image][turn.round - 1] =
				(turn.image ? TRUE_RATIO : 1) * noise(&rng) *
				drift((double)i / (double)schedule.count);
		}
		schedule_free(&schedule);
		assert_ok(ratio_estimate(&ratio, seconds[1], seconds[0], nr_rounds,
					 order == ORDER_BLOCKED ? UNPAIRED : PAIRED, &err));
		nr_covered += ratio.low <= TRUE_RATIO && TRUE_RATIO <= ratio.high;
	}
	return 100.0 * nr_covered / NR_TRIALS;
}

TEST(the_interval_covers_the_true_ratio_93_to_97_times_in_100)
{
	static double (*const noises[])(struct rng *) = { lognormal_noise, delays };
	static double (*const drifts[])(double) = { steady, warming, levelling };
	static const uint32_t rounds[] = { 5, 10, MOST_ROUNDS };

	for (size_t i = 0; i < ARRAY_SIZE(rounds) * ARRAY_SIZE(noises) * ARRAY_SIZE(drifts); i++) {
		const size_t noise = i % ARRAY_SIZE(noises), rest = i / ARRAY_SIZE(noises);
		const size_t drift = rest % ARRAY_SIZE(drifts);
		const uint32_t nr_rounds = rounds[rest / ARRAY_SIZE(drifts)];
		const double share =
			coverage(ORDER_INTERLEAVED, nr_rounds, noises[noise], drifts[drift]);

		print_message("%u rounds, noise %zu, drift %zu: %.1f\n", nr_rounds, noise, drift,
			      share);
		assert_true(share >= 93 && share <= 97);
	}
}

/* In an odd number of rounds the jump parts a pair, which is then an outlier in every experiment.
 */
TEST(a_sudden_jump_can_only_widen_the_interval)
{
	const double between = coverage(ORDER_INTERLEAVED, 10, delays, jumping);
	const double within = coverage(ORDER_INTERLEAVED, 5, delays, jumping);

	print_message("between rounds %.1f, within one %.1f\n", between, within);
	assert_true(between >= 93 && between <= 97);
	assert_true(within >= 93);
}

TEST(blocked_order_is_right_only_without_drift)
{
	const double without = coverage(ORDER_BLOCKED, 10, delays, steady);
	const double with = coverage(ORDER_BLOCKED, 10, delays, warming);

	print_message("without drift %.1f, with it %.1f\n", without, with);
	assert_true(without >= 93 && without <= 97);
	assert_true(with < 50);
}

TEST(every_image_is_as_often_in_each_place_of_a_round)
{
	const struct experiment_args args = { .repeat = 3000, .seed = 1 };
	struct schedule schedule = { 0 };
	uint32_t counts[3][3] = { 0 };
	struct error err;

	assert_ok(schedule_make(&schedule, &args, 3, never, NULL, &err));
	assert_int_equal(schedule.count, 9000);
	for (size_t i = 0; i < schedule.count; i++) {
		assert_int_equal(schedule.turns[i].round, i / 3 + 1);
		counts[schedule.turns[i].image][i % 3]++;
	}
	for (size_t i = 0; i < 9; i++)
		assert_int_in_range(counts[i / 3][i % 3], 920, 1080);
	schedule_free(&schedule);
}

TEST(outliers_and_drift_are_found_and_seldom_imagined)
{
	uint32_t nr_false = 0, nr_outliers = 0, nr_drifts = 0;
	struct rng rng = rng_make(1, 2);
	struct steadiness found;
	struct error err;

	for (uint32_t trial = 0; trial < 1000; trial++) {
		double series[10], drifting[10];

		for (size_t i = 0; i < 10; i++) {
			series[i] = 1 + 0.03 * normal(&rng);
			drifting[i] = series[i] * (1 + 0.03 * (double)i);
		}
		assert_ok(steadiness_of(&found, series, 10, &err));
		nr_false += found.nr_outliers || found.drift != 0;
		assert_ok(steadiness_of(&found, drifting, 10, &err));
		nr_drifts += found.drift > 0;
		series[6] *= 1.6;
		assert_ok(steadiness_of(&found, series, 10, &err));
		nr_outliers += found.nr_outliers && found.worst_outlier == 6;
	}
	assert_true(nr_false < 25);
	assert_true(nr_drifts > 950 && nr_outliers > 950);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_paired_interval_is_that_of_scipy),
		cmocka_unit_test(the_unpaired_interval_is_that_of_scipy),
		cmocka_unit_test(a_missing_value_drops_its_pair_and_a_zero_leaves_no_interval),
		cmocka_unit_test(the_interval_covers_the_true_ratio_93_to_97_times_in_100),
		cmocka_unit_test(a_sudden_jump_can_only_widen_the_interval),
		cmocka_unit_test(blocked_order_is_right_only_without_drift),
		cmocka_unit_test(every_image_is_as_often_in_each_place_of_a_round),
		cmocka_unit_test(outliers_and_drift_are_found_and_seldom_imagined),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
