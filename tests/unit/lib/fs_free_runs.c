#include "lib/base/rng.h"
#include "lib/fs/free_runs.h"
#include "tests/unit/unit.h"

#define UNIT_BYTES 1024
#define BITMAP_BYTES 64

/* A set would join two extents that touch, and so hide the fault of handing them over apart. */
static int collect(void *ctx, uint64_t offset_bytes, uint64_t length_bytes, struct error *err)
{
	struct extent_set *set = ctx;

	assert_true(length_bytes && (!set->count || offset_bytes > extent_set_end(set)));
	return extent_set_add(set, offset_bytes, length_bytes, err);
}

/* Runs of every length, from single bits to several words. Beyond them is noise. */
static void make_bitmap(struct rng *rng, uint8_t *bitmap, uint64_t nr_bits)
{
	const uint64_t mean_run = UINT64_C(1) << rng_below(rng, 9);
	bool set = rng_below(rng, 2);

	rng_fill(rng, bitmap, BITMAP_BYTES);
	for (uint64_t bit = 0; bit < nr_bits; bit++) {
		set ^= rng_below(rng, mean_run) == 0;
		bitmap[bit / 8] = (uint8_t)((bitmap[bit / 8] & ~(1 << bit % 8)) | set << bit % 8);
	}
}

TEST(scanning_by_words_equals_scanning_by_bits)
{
	struct rng rng = rng_make(1, 0);
	struct extent_set found = { 0 }, expected = { 0 };
	struct free_runs runs = { .fn = collect, .ctx = &found };
	uint64_t offset_bytes = 0;
	struct error err;

	for (int round = 0; round < 2000; round++) {
		const uint64_t nr_bits = rng_below(&rng, BITMAP_BYTES * 8 + 1);
		uint8_t bitmap[BITMAP_BYTES];

		make_bitmap(&rng, bitmap, nr_bits);
		assert_ok(free_runs_add_bitmap(&runs, bitmap, nr_bits, offset_bytes, UNIT_BYTES,
					       &err));
		for (uint64_t bit = 0; bit < nr_bits; bit++, offset_bytes += UNIT_BYTES)
			if (!(bitmap[bit / 8] >> bit % 8 & 1))
				assert_ok(
					extent_set_add(&expected, offset_bytes, UNIT_BYTES, &err));
	}
	assert_ok(free_runs_finish(&runs, &err));
	assert_int_equal(runs.total_bytes, extent_set_bytes(&expected));
	assert_int_equal(found.count, expected.count);
	assert_memory_equal(found.extents, expected.extents, found.count * sizeof(*found.extents));
	extent_set_free(&found);
	extent_set_free(&expected);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(scanning_by_words_equals_scanning_by_bits),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
