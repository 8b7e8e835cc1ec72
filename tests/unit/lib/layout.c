#include "tests/unit/unit.h"

#include <math.h>

#include "lib/layout/summary.h"

#define BLOCK 4096

/* In blocks. A list of these ends in one with no length. */
struct piece {
	uint64_t logical, physical, length;
	uint32_t flags;
};

#define ADD_FILE(summary, ...) add_file(summary, (const struct piece[]){ __VA_ARGS__, { 0 } })

static void add_file(struct file_summary *summary, const struct piece *pieces)
{
	struct file_layout layout = { 0 };
	struct layout_builder builder = {
		.layout = &layout,
		.extent_sizes = &summary->extent_sizes,
		.block_bytes = BLOCK,
	};
	struct error err;

	for (; pieces->length; pieces++)
		layout_add(&builder,
			   &(struct fiemap_extent){ .fe_logical = pieces->logical * BLOCK,
						    .fe_physical = pieces->physical * BLOCK,
						    .fe_length = pieces->length * BLOCK,
						    .fe_flags = pieces->flags });
	layout_finish(&builder);
	assert_ok(file_summary_add(summary, &layout, "file", BLOCK, 2, &err));
}

TEST(first_blocks_and_files_of_one_block_have_no_layout_score)
{
	struct file_summary summary = { 0 };

	ADD_FILE(&summary, { 0, 100, 1, 0 });
	ADD_FILE(&summary, { 0, 101, 1, 0 });
	assert_true(isnan(files_layout_score(&summary)));
	assert_true(files_walk_layout_score(&summary) == 1);
	/* Of its four later blocks, one is out of place; and so is its first, in the walk. */
	ADD_FILE(&summary, { 0, 200, 3, 0 }, { 3, 50, 2, 0 });
	assert_true(files_layout_score(&summary) == 3.0 / 4);
	assert_true(files_walk_layout_score(&summary) == 4.0 / 6);
	file_summary_free(&summary);
}

TEST(extents_that_touch_are_one)
{
	struct file_summary summary = { 0 };

	ADD_FILE(&summary, { 0, 10, 2, 0 }, { 2, 12, 1, FIEMAP_EXTENT_UNWRITTEN }, { 9, 13, 1, 0 });
	assert_int_equal(summary.extents, 1);
	assert_int_equal(summary.extent_sizes.bytes[14], 4 * BLOCK);
	assert_int_equal(summary.unwritten_bytes, BLOCK);
	assert_true(files_layout_score(&summary) == 1);
}

TEST(a_gap_as_long_as_its_hole_is_a_jump_but_no_new_extent)
{
	struct file_summary summary = { 0 };

	ADD_FILE(&summary, { 0, 10, 1, 0 }, { 5, 15, 1, 0 });
	assert_int_equal(summary.extents, 1);
	assert_true(files_layout_score(&summary) == 0);
}

TEST(blocks_with_no_place_yet_are_not_scored)
{
	struct file_summary summary = { 0 };

	ADD_FILE(&summary, { 0, 10, 2, 0 },
		 { 2, 0, 9, FIEMAP_EXTENT_DELALLOC | FIEMAP_EXTENT_UNKNOWN });
	assert_int_equal(summary.pending, 1);
	assert_int_equal(summary.later_blocks, 1);
	assert_int_equal(summary.jumps, 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(first_blocks_and_files_of_one_block_have_no_layout_score),
		cmocka_unit_test(extents_that_touch_are_one),
		cmocka_unit_test(a_gap_as_long_as_its_hole_is_a_jump_but_no_new_extent),
		cmocka_unit_test(blocks_with_no_place_yet_are_not_scored),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
