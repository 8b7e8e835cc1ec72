#include "tests/unit/unit.h"

#include <math.h>

#include "lib/base/rng.h"
#include "lib/layout/summary.h"
#include "lib/text/jsonio.h"

#define BLOCK 4096
#define MAX_PIECES 6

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
	assert_ok(file_summary_add(summary, &layout, "file", 2, &err));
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

TEST(blocks_that_f2fs_has_only_reserved_are_not_scored)
{
	struct file_summary summary = { 0 };

	ADD_FILE(&summary, { 0, 0, 9, FIEMAP_EXTENT_UNWRITTEN });
	ADD_FILE(&summary, { 0, 0, 4, FIEMAP_EXTENT_UNWRITTEN }, { 4, 10, 2, 0 });
	assert_int_equal(summary.pending_bytes, 13 * BLOCK);
	assert_int_equal(summary.unwritten_bytes, 0);
	assert_int_equal(summary.unmeasured, 1);
	assert_int_equal(summary.empty, 0);
	assert_int_equal(summary.walk_later_blocks, 1);
	assert_true(files_extents_per_file(&summary) == 1);
}

TEST(inline_data_is_an_extent_with_no_block)
{
	struct file_summary summary = { 0 };

	ADD_FILE(&summary, { 0, 10, 1, 0 });
	ADD_FILE(&summary, { 0, 0, 1, FIEMAP_EXTENT_DATA_INLINE });
	ADD_FILE(&summary, { 0, 11, 1, 0 });
	assert_int_equal(summary.extents, 3);
	assert_int_equal(summary.pending, 0);
	assert_int_equal(summary.walk_later_blocks, 1);
	assert_int_equal(summary.walk_jumps, 0);
}

TEST(an_encrypted_extent_is_not_taken_for_a_compressed_one)
{
	struct file_summary summary = { 0 };

	ADD_FILE(&summary, { 0, 10, 2, FIEMAP_EXTENT_ENCODED | FIEMAP_EXTENT_DATA_ENCRYPTED });
	assert_int_equal(summary.compressed, 0);
	assert_int_equal(summary.later_blocks, 1);
	ADD_FILE(&summary, { 0, 20, 32, FIEMAP_EXTENT_ENCODED });
	assert_int_equal(summary.unsized, 1);
	assert_int_equal(summary.later_blocks, 1);
}

TEST(places_on_two_devices_never_adjoin)
{
	struct file_layout layout = { .extents = 1, .blocks = 1, .end_bytes = BLOCK };
	struct file_summary summary = { 0 };
	struct error err;

	for (uint64_t file = 0; file < 3; file++) {
		layout.device = file / 2;
		assert_ok(file_summary_add(&summary, &layout, "file", 0, &err));
		layout.start_bytes += BLOCK;
		layout.end_bytes += BLOCK;
	}
	assert_int_equal(summary.walk_later_blocks, 2);
	assert_int_equal(summary.walk_jumps, 1);
}

/* A random file, and the same without its blocks that have no place. */
static uint64_t add_random_twins(struct file_summary *all, struct file_summary *placed,
				 struct rng *rng)
{
	struct piece pieces[MAX_PIECES + 1] = { 0 }, kept[MAX_PIECES + 1] = { 0 };
	uint64_t logical = 0, pending_blocks = 0;

	for (size_t i = 0, nr_kept = 0, count = rng_below(rng, MAX_PIECES); i < count; i++) {
		const uint64_t kind = rng_below(rng, 4);

		pieces[i] = (struct piece){ logical, kind ? 1 + rng_below(rng, 12) : 0,
					    1 + rng_below(rng, 3),
					    kind == 1 ? FIEMAP_EXTENT_DELALLOC : 0 };
		logical += pieces[i].length + rng_below(rng, 2);
		if (kind < 2)
			pending_blocks += pieces[i].length;
		else
			kept[nr_kept++] = pieces[i];
	}
	add_file(all, pieces);
	add_file(placed, kept);
	return pending_blocks;
}

TEST(blocks_with_no_place_change_no_figure_and_are_saved)
{
	struct file_summary all = { 0 }, placed = { 0 }, loaded = { 0 };
	struct json_object *json;
	uint64_t pending_blocks = 0;
	struct error err;
	struct rng rng = rng_make(1, 0);

	for (int file = 0; file < 2000; file++)
		pending_blocks += add_random_twins(&all, &placed, &rng);
	json = file_summary_to_json(&all);
	assert_ok(file_summary_from_json(&loaded, json, &err));
	assert_int_equal(loaded.pending_bytes, pending_blocks * BLOCK);
	assert_int_equal(loaded.empty + loaded.unmeasured, placed.empty);
	assert_memory_equal(&loaded.extent_sizes, &placed.extent_sizes, sizeof(all.extent_sizes));
	assert_true(files_extents_per_file(&loaded) == files_extents_per_file(&placed));
	assert_true(files_contiguous_share(&loaded) == files_contiguous_share(&placed));
	assert_true(files_layout_score(&loaded) == files_layout_score(&placed));
	assert_true(files_walk_layout_score(&loaded) == files_walk_layout_score(&placed));
	json_object_put(json);
	file_summary_free(&all);
	file_summary_free(&placed);
	file_summary_free(&loaded);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(first_blocks_and_files_of_one_block_have_no_layout_score),
		cmocka_unit_test(extents_that_touch_are_one),
		cmocka_unit_test(a_gap_as_long_as_its_hole_is_a_jump_but_no_new_extent),
		cmocka_unit_test(blocks_with_no_place_yet_are_not_scored),
		cmocka_unit_test(blocks_that_f2fs_has_only_reserved_are_not_scored),
		cmocka_unit_test(inline_data_is_an_extent_with_no_block),
		cmocka_unit_test(an_encrypted_extent_is_not_taken_for_a_compressed_one),
		cmocka_unit_test(places_on_two_devices_never_adjoin),
		cmocka_unit_test(blocks_with_no_place_change_no_figure_and_are_saved),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
