#include "tests/unit/unit.h"

#include <math.h>

#include "ager/workload/profile/apportion.h"
#include "ager/workload/profile/fit.h"

static void assert_near(double value, double expected, double tolerance)
{
	if (!(fabs(value - expected) <= tolerance))
		fail_test("%.9g is not %.9g", value, expected);
}

TEST(the_chi_squared_tail_matches_the_usual_critical_values)
{
	assert_near(chi_squared_tail(3.841, 1), 0.05, 1e-4);
	assert_near(chi_squared_tail(9.210, 2), 0.01, 1e-4);
	assert_near(chi_squared_tail(4.168, 9), 0.90, 1e-4);
	assert_near(chi_squared_tail(124.342, 100), 0.05, 1e-4);
	assert_near(chi_squared_tail(1e9, 127), 0, 1e-12);
	assert_near(chi_squared_tail(0, 5), 1, 0);
}

TEST(an_uneven_split_has_the_fit_that_is_worked_out_by_hand)
{
	const struct distribution halves = { { { 1, 0.5, 0 }, { 2, 0.5, 0 }, { 3, 0, 0 } }, 3 };
	const struct profile profile = { .axes = { halves, halves, halves } };
	struct fit fit = { .profile = &profile, .now_tick = 100 };

	for (uint64_t i = 1; i <= 100; i++)
		fit_add(&fit, &(struct found_file){ i, i <= 60 ? 1 : 2, i <= 50 ? 0 : 2, 100 });
	assert_near(fit_rmse(&fit, AXIS_SIZE), sqrt(0.02 / 3), 1e-12);
	/* The empty bin is pooled, which leaves a statistic of 4 with one degree of freedom. */
	assert_near(fit_confidence(&fit, AXIS_SIZE), 0.0455, 1e-4);
	assert_near(fit_rmse(&fit, AXIS_DEPTH), 0, 0);
	assert_int_equal(fit.counts[AXIS_AGE][0], 34);
}

TEST(the_largest_remainders_get_the_spare_files)
{
	const struct distribution shares = {
		{ { 1, 0.14, 0 }, { 2, 0, 0 }, { 3, 0.36, 0 }, { 4, 0.5, 0 } }, 4
	};
	uint64_t counts[4];

	apportion(&shares, 4, 10, counts);
	assert_memory_equal(counts, ((uint64_t[]){ 1, 0, 4, 5 }), sizeof(counts));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_chi_squared_tail_matches_the_usual_critical_values),
		cmocka_unit_test(an_uneven_split_has_the_fit_that_is_worked_out_by_hand),
		cmocka_unit_test(the_largest_remainders_get_the_spare_files),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
