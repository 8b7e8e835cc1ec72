#include "ager/timeline/latency.h"

#include <math.h>

#include "lib/base/rng.h"
#include "tests/unit/unit.h"

#define COUNT 1000

TEST(percentiles_are_within_two_percent_of_the_sorted_values)
{
	struct latencies halves[2] = { 0 };
	struct rng rng = rng_make(1, 0);
	uint64_t values[COUNT];

	for (size_t i = 0; i < COUNT; i++) {
		values[i] = rng_next(&rng) >> (23 + rng_below(&rng, 41));
		latencies_add(&halves[i % 2], values[i]);
	}
	latencies_move(&halves[0], &halves[1]);
	assert_int_equal(halves[1].count, 0);
	qsort(values, COUNT, sizeof(values[0]), compare_u64);
	for (size_t i = 0; i < COUNT; i++) {
		const uint64_t found =
			latencies_percentile_ns(&halves[0], ((double)i + 0.5) / COUNT);

		assert_true(fabs((double)found - (double)values[i]) <= 0.02 * (double)values[i]);
	}
}

TEST(the_longest_is_exact_even_beyond_the_bins)
{
	struct latencies latencies = { 0 };

	latencies_add(&latencies, 5);
	latencies_add(&latencies, UINT64_MAX);
	assert_int_equal(latencies_percentile_ns(&latencies, 0.5), 5);
	assert_int_equal(latencies_percentile_ns(&latencies, 1), UINT64_MAX);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(percentiles_are_within_two_percent_of_the_sorted_values),
		cmocka_unit_test(the_longest_is_exact_even_beyond_the_bins),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
