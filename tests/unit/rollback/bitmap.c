#include "tests/unit/unit.h"

#include <stdlib.h>

#include "lib/base/rng.h"
#include "rollback/bpf/bitmap.h"

#define BLOCK_BYTES 4096U

static void mark(struct bitmap *bitmap, uint64_t block)
{
	bitmap->words[block / 64] |= UINT64_C(1) << block % 64;
	bitmap->words[bitmap->nr_words + block / 4096] |= UINT64_C(1) << block / 64 % 64;
}

TEST(random_marks_come_out_as_they_went_in_and_are_cleared)
{
	struct error err;

	for (uint64_t seed = 0; seed < 200; seed++) {
		struct extent_set expected = { 0 }, actual = { 0 };
		struct rng rng = rng_make(seed, 0);
		const uint64_t nr_blocks = 1 + rng_below(&rng, 20000);
		struct bitmap bitmap;

		assert_ok(bitmap_plan(&bitmap, nr_blocks * BLOCK_BYTES, &err));
		bitmap.words = calloc(1, bitmap_bytes(&bitmap));
		for (uint32_t i = 0; i < 40; i++) {
			const uint64_t first = i ? rng_below(&rng, nr_blocks) : nr_blocks - 1;
			const uint64_t end =
				min_u64(first + 1 + rng_below(&rng, i % 2 ? 3 : 200), nr_blocks);

			for (uint64_t block = first; block < end; block++)
				mark(&bitmap, block);
			assert_ok(extent_set_add(&expected, first * BLOCK_BYTES,
						 (end - first) * BLOCK_BYTES, &err));
		}
		assert_ok(bitmap_drain(&bitmap, &actual, &err));
		assert_int_equal(actual.count, expected.count);
		assert_memory_equal(actual.extents, expected.extents,
				    expected.count * sizeof(struct extent));
		for (size_t i = 0; i < bitmap_bytes(&bitmap) / sizeof(*bitmap.words); i++)
			assert_int_equal(bitmap.words[i], 0);
		extent_set_free(&expected);
		extent_set_free(&actual);
		free(bitmap.words);
	}
}

TEST(memory_and_its_limit_are_what_the_manual_says)
{
	const uint64_t tebibyte = UINT64_C(1) << 40;
	struct bitmap bitmap;
	struct error err;

	assert_ok(bitmap_plan(&bitmap, 8 * tebibyte, &err));
	assert_int_equal(bitmap_bytes(&bitmap), 260 * MIB);
	assert_int_equal(bitmap_plan(&bitmap, 8 * tebibyte + 512, &err), -1);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(random_marks_come_out_as_they_went_in_and_are_cleared),
		cmocka_unit_test(memory_and_its_limit_are_what_the_manual_says),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
