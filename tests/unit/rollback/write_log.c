#include "tests/unit/unit.h"

#include "lib/base/rng.h"
#include "lib/extent/extent_pile.h"
#include "rollback/live/write_log.h"

TEST(random_writes_give_the_same_set_as_a_pile)
{
	static const uint64_t spans_sectors[] = { 1, 5000, UINT64_C(1) << 22, UINT64_C(1) << 54 };
	struct error err;

	for (size_t round = 0; round < ARRAY_SIZE(spans_sectors); round++) {
		struct extent_set expected = { 0 }, actual = { 0 };
		struct extent_pile pile = { 0 };
		struct write_log log = { 0 };
		struct rng rng = rng_make(round, 0);

		for (uint32_t i = 0; i < 150000; i++) {
			const uint64_t start = rng_below(&rng, spans_sectors[round]) * 512;
			const uint64_t length = (1 + rng_below(&rng, 16)) * 512;

			assert_ok(extent_pile_add(&pile, start, length, &err));
			assert_ok(write_log_add(&log, (struct extent){ start, start + length },
						&err));
		}
		assert_ok(extent_pile_drain(&pile, &expected, &err));
		assert_ok(write_log_drain(&log, &actual, &err));
		assert_int_equal(actual.count, expected.count);
		assert_memory_equal(actual.extents, expected.extents,
				    expected.count * sizeof(struct extent));
		extent_set_free(&expected);
		extent_set_free(&actual);
	}
}

TEST(memory_follows_the_set_and_not_the_number_of_writes)
{
	struct write_log log = { 0 };
	struct error err;

	for (uint64_t i = 0; i < 1000000; i++)
		assert_ok(write_log_add(&log, (struct extent){ i % 100 * MIB, i % 100 * MIB + 512 },
					&err));
	assert_int_equal(log.folded.count, 100);
	assert_true(log.capacity * sizeof(struct extent) <= 2 * MIB);
	write_log_free(&log);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(random_writes_give_the_same_set_as_a_pile),
		cmocka_unit_test(memory_follows_the_set_and_not_the_number_of_writes),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
