/* Scaling a reference's histogram and placing its extents, for random references and rooms. */
#include "tests/unit/unit.h"

#include <math.h>

#include "ager/like/alignment.h"
#include "ager/like/placement.h"

#define BLOCK_BYTES (4 * KIB)
#define SIZE_BYTES (16 * GIB)
#define NR_STRETCHES 8

static struct free_summary random_reference(struct rng *rng)
{
	struct free_summary reference = { .is_coarse = true };
	const uint32_t first = 13 + (uint32_t)rng_below(rng, 6);

	for (uint32_t bin = first; bin < first + 6; bin++)
		if (bin == first + 5 || rng_below(rng, 4))
			histogram_add(&reference.histogram,
				      bin_from_bytes(bin) +
					      round_down_to(rng_below(rng, bin_from_bytes(bin)),
							    BLOCK_BYTES),
				      1 + rng_below(rng, 300));
	reference.bytes = histogram_bytes(&reference.histogram);
	reference.extents = histogram_extents(&reference.histogram);
	return reference;
}

static struct extent_set holes_for(const struct free_summary *reference, const struct free_map *map,
				   uint64_t free_bytes)
{
	const uint64_t stretch_bytes = SIZE_BYTES / NR_STRETCHES;
	const struct allowance allowance = { free_bytes, BLOCK_BYTES, stretch_bytes - MIB };
	struct extent_set room = { 0 }, holes = { 0 };
	static struct guide guide;
	struct wanted wanted;
	struct error err;

	for (uint64_t i = 0; i < NR_STRETCHES; i++)
		assert_ok(
			extent_set_add(&room, i * stretch_bytes + MIB, stretch_bytes - MIB, &err));
	wanted_scale(&wanted, reference, &allowance);
	guide_start(&guide, map, 1, SIZE_BYTES, free_bytes);
	assert_ok(placement_choose(&holes, &wanted, &room, &guide, 1, &err));
	extent_set_for_each(hole, &holes) {
		assert_true(extent_set_covers(&room, hole->start_bytes, extent_bytes(hole)));
		assert_int_equal((hole->start_bytes | hole->end_bytes) % BLOCK_BYTES, 0);
	}
	extent_set_free(&room);
	return holes;
}

TEST(any_histogram_keeps_its_shares_and_its_density_at_any_fullness)
{
	static const struct free_map no_map;
	struct rng rng = rng_make(15, 0);

	for (int round = 0; round < 60; round++) {
		const struct free_summary reference = random_reference(&rng);
		const uint64_t free_bytes = GIB + rng_below(&rng, 13 * GIB);
		const double count =
			(double)reference.extents * (double)free_bytes / (double)reference.bytes;
		struct extent_set holes = holes_for(&reference, &no_map, free_bytes);
		struct histogram got = { 0 };

		extent_set_for_each(hole, &holes)
			histogram_add(&got, extent_bytes(hole), 1);
		assert_true(histogram_misplaced(&got, &reference.histogram) < 0.01);
		assert_true(fabs((double)holes.count / count - 1) < 0.03);
		assert_true(fabs((double)histogram_bytes(&got) / (double)free_bytes - 1) < 0.005);
		extent_set_free(&holes);
	}
}

TEST(crumbs_and_long_runs_go_where_the_map_has_them)
{
	struct free_summary reference = { .max_bytes = 100 * MIB };
	static struct free_map map;
	struct extent_set holes;

	free_map_extend(&map, SIZE_BYTES);
	for (uint64_t i = 0; i < 20000; i++)
		free_map_add(&map, 2 * GIB + i * 64 * KIB, 24 * KIB);
	for (uint64_t i = 0; i < 10; i++)
		free_map_add(&map, 12 * GIB + 7 * MIB + i * 150 * MIB, 100 * MIB);
	histogram_add(&reference.histogram, 24 * KIB, 20000);
	histogram_add(&reference.histogram, 100 * MIB, 10);
	reference.bytes = histogram_bytes(&reference.histogram);
	holes = holes_for(&reference, &map, reference.bytes);
	assert_int_equal(holes.count, 20010);
	extent_set_for_each(hole, &holes) {
		const uint64_t from_bytes = extent_bytes(hole) > MIB ? 12 * GIB : 2 * GIB;

		assert_int_in_range(hole->start_bytes, from_bytes - 32 * MIB,
				    from_bytes + 1500 * MIB);
	}
	extent_set_free(&holes);
}

TEST(aligning_pushes_crumbs_aside_and_stops_at_the_share)
{
	const struct alignment alignment = { 0.45, BLOCK_BYTES, MIB };
	struct extent_set room = { 0 }, holes = { 0 };
	struct error err;

	assert_ok(extent_set_add(&room, 0, GIB, &err));
	assert_ok(extent_set_add(&holes, 8 * MIB - 16 * KIB, 20 * KIB, &err));
	assert_ok(extent_set_add(&holes, 8 * MIB + 40 * KIB, 8 * MIB, &err));
	assert_ok(extent_set_add(&holes, 33 * MIB, 3 * MIB - 4 * KIB, &err));
	assert_ok(extent_set_add(&holes, 41 * MIB, 3 * MIB - 4 * KIB, &err));
	assert_ok(alignment_apply(&alignment, &holes, &room, &err));
	assert_int_equal(holes.extents[0].end_bytes, 8 * MIB - BLOCK_BYTES);
	assert_int_equal(extent_bytes(&holes.extents[0]), 20 * KIB);
	assert_int_equal(holes.extents[1].start_bytes, 8 * MIB);
	assert_int_equal(holes.extents[2].start_bytes, 33 * MIB);
	extent_set_free(&room);
	extent_set_free(&holes);
}

TEST(bins_under_a_block_go_to_the_first_and_are_named)
{
	const struct allowance allowance = { 8 * MIB, BLOCK_BYTES, GIB };
	struct free_summary reference = { .bytes = 2 * MIB };
	struct wanted wanted;

	histogram_add(&reference.histogram, KIB, 1024);
	histogram_add(&reference.histogram, 64 * KIB, 16);
	wanted_scale(&wanted, &reference, &allowance);
	assert_int_equal(wanted.impossible_bins, KIB);
	assert_int_equal(wanted.histogram.bytes[12], 4 * MIB);
	assert_int_equal(wanted.histogram.extents[16], 64);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(any_histogram_keeps_its_shares_and_its_density_at_any_fullness),
		cmocka_unit_test(crumbs_and_long_runs_go_where_the_map_has_them),
		cmocka_unit_test(aligning_pushes_crumbs_aside_and_stops_at_the_share),
		cmocka_unit_test(bins_under_a_block_go_to_the_first_and_are_named),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
