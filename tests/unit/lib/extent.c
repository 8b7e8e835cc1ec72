/* Extent sets and piles, against a model that keeps one flag for each byte. */
#include "tests/unit/unit.h"

#include "lib/base/rng.h"
#include "lib/extent/extent_pile.h"

#define SPACE_BYTES 256
#define ROUNDS 2000

struct model {
	bool has[SPACE_BYTES];
	struct extent_set set;
};

static struct model random_model(struct rng *rng)
{
	struct model model = { 0 };
	struct error err;

	for (uint64_t left = rng_below(rng, 24); left; left--) {
		const uint64_t offset = rng_below(rng, SPACE_BYTES - 48),
			       length = rng_below(rng, 24);

		memset(model.has + offset, true, length);
		assert_ok(extent_set_add(&model.set, offset, length, &err));
	}
	return model;
}

/* Also checks the order and spacing that the header promises, and releases the set. */
static void assert_matches(struct extent_set *set, const bool has[SPACE_BYTES])
{
	bool found[SPACE_BYTES] = { false };

	extent_set_for_each(e, set) {
		assert_true(e->start_bytes < e->end_bytes && e->end_bytes <= SPACE_BYTES);
		assert_true(e == set->extents || e[-1].end_bytes < e->start_bytes);
		memset(found + e->start_bytes, true, extent_bytes(e));
	}
	assert_memory_equal(found, has, SPACE_BYTES);
	extent_set_free(set);
}

TEST(set_operations_equal_the_model)
{
	struct rng rng = rng_make(1, 0);
	struct error err;

	for (uint32_t round = 0; round < ROUNDS; round++) {
		struct model a = random_model(&rng), b = random_model(&rng), results[5] = { 0 };
		const uint64_t size = rng_below(&rng, SPACE_BYTES);

		for (size_t i = 0; i < SPACE_BYTES; i++) {
			results[0].has[i] = a.has[i] || b.has[i];
			results[1].has[i] = a.has[i] && b.has[i];
			results[2].has[i] = a.has[i] && !b.has[i];
			results[3].has[i] = !a.has[i] && i < size;
			results[4].has[i] = a.has[i] && i < size;
		}
		assert_ok(extent_set_union(&results[0].set, &a.set, &b.set, &err));
		assert_ok(extent_set_intersect(&results[1].set, &a.set, &b.set, &err));
		assert_ok(extent_set_copy(&results[2].set, &a.set, &err));
		assert_ok(extent_set_subtract(&results[2].set, &results[2].set, &b.set, &err));
		assert_ok(extent_set_invert(&results[3].set, &a.set, size, &err));
		assert_ok(extent_set_clip(&results[4].set, &a.set, size, &err));
		for (size_t i = 0; i < ARRAY_SIZE(results); i++)
			assert_matches(&results[i].set, results[i].has);
		assert_matches(&a.set, a.has);
		assert_matches(&b.set, b.has);
	}
}

TEST(queries_equal_the_model)
{
	struct rng rng = rng_make(2, 0);

	for (uint32_t round = 0; round < ROUNDS; round++) {
		struct model a = random_model(&rng);
		const uint64_t offset = rng_below(&rng, SPACE_BYTES - 16),
			       length = rng_below(&rng, 16);

		assert_int_equal(extent_set_covers(&a.set, offset, length),
				 !memchr(a.has + offset, false, length));
		assert_int_equal(extent_set_overlaps(&a.set, offset, length),
				 !!memchr(a.has + offset, true, length));
		extent_set_free(&a.set);
	}
}

TEST(widening_keeps_every_touched_unit_and_narrowing_every_whole_one)
{
	struct rng rng = rng_make(3, 0);
	struct error err;

	for (uint32_t round = 0; round < ROUNDS; round++) {
		struct model a = random_model(&rng), wide = { 0 }, narrow = { 0 };
		const uint64_t unit = UINT64_C(1) << rng_below(&rng, 5);

		for (size_t i = 0; i < SPACE_BYTES; i++) {
			wide.has[i] = memchr(a.has + round_down_to(i, unit), true, unit);
			narrow.has[i] = !memchr(a.has + round_down_to(i, unit), false, unit);
		}
		assert_ok(extent_set_copy(&wide.set, &a.set, &err));
		extent_set_widen(&wide.set, unit);
		extent_set_narrow(&a.set, unit);
		assert_matches(&wide.set, wide.has);
		assert_matches(&a.set, narrow.has);
	}
}

TEST(a_pile_equals_a_set_and_its_memory_follows_the_set)
{
	struct extent_set direct = { 0 }, drained = { 0 };
	struct extent_pile pile = { 0 };
	struct rng rng = rng_make(4, 0);
	struct error err;

	for (uint32_t i = 0; i < 300000; i++) {
		const uint64_t offset = rng_below(&rng, 6000) * 8192,
			       length = 1 + rng_below(&rng, 4096);

		assert_ok(extent_pile_add(&pile, offset, length, &err));
		assert_ok(extent_set_add(&direct, offset, length, &err));
	}
	assert_true(pile.loose_capacity + pile.folded.capacity <= 3 * direct.count);
	assert_ok(extent_pile_drain(&pile, &drained, &err));
	assert_int_equal(drained.count, direct.count);
	assert_memory_equal(drained.extents, direct.extents, direct.count * sizeof(struct extent));
	extent_set_free(&direct);
	extent_set_free(&drained);
}

TEST(a_range_that_overflows_is_refused)
{
	struct extent_pile pile = { 0 };
	struct error err;

	assert_ok(extent_pile_add(&pile, UINT64_MAX - 10, 10, &err));
	assert_fails_with(extent_pile_add(&pile, 100, UINT64_MAX - 50, &err), "2^64");
	assert_int_equal(extent_set_bytes(&pile.folded), 10);
	extent_pile_free(&pile);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(set_operations_equal_the_model),
		cmocka_unit_test(queries_equal_the_model),
		cmocka_unit_test(widening_keeps_every_touched_unit_and_narrowing_every_whole_one),
		cmocka_unit_test(a_pile_equals_a_set_and_its_memory_follows_the_set),
		cmocka_unit_test(a_range_that_overflows_is_refused),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
