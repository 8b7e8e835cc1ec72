#include "tests/unit/unit.h"

#include <math.h>

#include "lib/base/rng.h"
#include "lib/frag/free_summary.h"
#include "lib/text/jsonio.h"

#define MAX_EXTENTS 300

static struct free_summary summary_of(const uint64_t *lengths, size_t count)
{
	struct free_tally tally = { 0 };
	struct free_summary summary;
	struct error err;
	uint64_t offset = 0;

	for (size_t i = 0; i < count; i++) {
		assert_ok(free_tally_add(&tally, offset, lengths[i], &err));
		offset += lengths[i] + 4096;
	}
	free_tally_finish(&tally, &summary);
	return summary;
}

static size_t random_lengths(struct rng *rng, uint64_t lengths[MAX_EXTENTS])
{
	const size_t count = 1 + (size_t)rng_below(rng, MAX_EXTENTS);

	for (size_t i = 0; i < count; i++)
		lengths[i] = 4096 * (1 + rng_below(rng, UINT64_C(1) << rng_below(rng, 16)));
	return count;
}

TEST(the_order_statistics_are_those_of_the_sorted_lengths)
{
	struct rng rng = rng_make(1, 0);
	uint64_t lengths[MAX_EXTENTS];

	for (int round = 0; round < 200; round++) {
		const size_t count = random_lengths(&rng, lengths);
		const struct free_summary summary = summary_of(lengths, count);

		qsort(lengths, count, sizeof(*lengths), compare_u64);
		assert_int_equal(summary.extents, count);
		assert_int_equal(summary.min_bytes, lengths[0]);
		assert_int_equal(summary.median_bytes, lengths[(count - 1) / 2]);
		assert_int_equal(summary.max_bytes, lengths[count - 1]);
	}
}

TEST(only_whole_aligned_runs_count_as_2_mib_runs)
{
	/* The first starts at 0; the second is as long, but starts 4 KiB past a boundary. */
	const uint64_t lengths[] = { 2 * MIB, 2 * MIB, 6 * MIB };

	assert_int_equal(summary_of(lengths, 2).aligned_2m_bytes, 2 * MIB);
	assert_int_equal(summary_of(lengths, 3).aligned_2m_bytes, 6 * MIB);
}

TEST(a_summary_survives_json_even_with_nothing_free)
{
	struct rng rng = rng_make(2, 0);
	uint64_t lengths[MAX_EXTENTS];
	struct error err;

	for (int round = 0; round < 50; round++) {
		const struct free_summary saved =
			summary_of(lengths, round ? random_lengths(&rng, lengths) : 0);
		struct json_object *json = free_summary_to_json(&saved);
		struct free_summary read;

		assert_ok(free_summary_from_json(&read, json, &err));
		assert_memory_equal(&read, &saved, offsetof(struct free_summary, is_coarse));
		assert_false(read.is_coarse);
		json_put_u64(json, "extents", saved.extents + 1);
		assert_fails_with(free_summary_from_json(&read, json, &err), "the totals say");
		json_object_put(json);
	}
}

TEST(the_distance_counts_doublings_and_is_a_metric)
{
	struct rng rng = rng_make(3, 0);
	uint64_t lengths[MAX_EXTENTS];

	for (int round = 0; round < 100; round++) {
		const struct histogram a =
			summary_of(lengths, random_lengths(&rng, lengths)).histogram;
		const struct histogram b =
			summary_of(lengths, random_lengths(&rng, lengths)).histogram;
		const size_t count = random_lengths(&rng, lengths);
		const struct histogram c = summary_of(lengths, count).histogram;
		struct histogram longer;

		for (size_t i = 0; i < count; i++)
			lengths[i] *= 8;
		longer = summary_of(lengths, count).histogram;
		assert_true(fabs(histogram_distance(&c, &longer) - 3) < 1e-9);
		assert_true(fabs(histogram_centre(&longer) - histogram_centre(&c) - 3) < 1e-9);
		assert_true(histogram_distance(&a, &a) == 0);
		assert_true(histogram_distance(&a, &b) == histogram_distance(&b, &a));
		assert_true(histogram_distance(&a, &c) <=
			    histogram_distance(&a, &b) + histogram_distance(&b, &c) + 1e-9);
	}
}

TEST(a_map_keeps_every_value_as_it_grows)
{
	struct u64_map map = { 0 };
	struct error err;
	uint64_t *value;

	for (uint64_t pass = 0; pass < 2; pass++) {
		for (uint64_t key = 0; key < 5000; key++) {
			assert_ok(u64_map_at(&map, key << 32, &value, &err));
			assert_int_equal(*value, pass * key);
			*value = key;
		}
	}
	assert_int_equal(map.count, 5000);
	u64_map_free(&map);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_order_statistics_are_those_of_the_sorted_lengths),
		cmocka_unit_test(only_whole_aligned_runs_count_as_2_mib_runs),
		cmocka_unit_test(a_summary_survives_json_even_with_nothing_free),
		cmocka_unit_test(the_distance_counts_doublings_and_is_a_metric),
		cmocka_unit_test(a_map_keeps_every_value_as_it_grows),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
