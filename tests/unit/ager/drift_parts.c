#include <math.h>

#include "ager/workload/drift/plan.h"
#include "tests/unit/unit.h"

#define NR_BLOCKS 64
#define NR_DRAWS 20000

static int parse(struct mix *mix, const char *text, struct error *err)
{
	struct text_reader *reader;
	int ret;

	if (text_open_memory(&reader, "in", text, strlen(text), MIX_MAX_LINE_BYTES, err))
		return -1;
	ret = mix_read(mix, reader, err);
	text_close(reader);
	return ret;
}

TEST(a_mix_may_have_a_title_headings_and_old_names)
{
	struct error err;
	struct mix mix;

	assert_ok(parse(
		&mix,
		"My own mix,,\r\nOperation;Weight\r\nREAD;1.5\r\n;\r\nlink;2;a note\r\npunch;4",
		&err));
	assert_true(mix.weights[OP_READ] == 1.5 && mix.weights[OP_SOFTLINK] == 2 &&
		    mix.weights[OP_PUNCH] == 4 && mix.total == 7.5);
}

TEST(a_bad_mix_is_refused_with_its_line_and_cause)
{
	static const char *const cases[][2] = {
		{ "", "weight above 0" },
		{ "read,0\n", "weight above 0" },
		{ "read,1\nread,2\n", "in:2: read is listed twice" },
		{ "read,1\nwrite\n", "in:2: write has no weight" },
		{ "read,1\nfrobnicate\n", "in:2: unknown operation" },
		{ "random write,5\nread,1\n", "in:1: unknown operation" },
		{ "a random write,5\nread,1\n", "in:1: unknown operation" },
		{ "read,0,5\n", "decimals with a point" },
		{ "read;0,5\n", "\"0,5\" is not a number" },
		{ "read,-1\n", "weight -1" },
	};
	struct error err;
	struct mix mix;

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
		assert_fails_with(parse(&mix, cases[i][0], &err), cases[i][1]);
}

TEST(a_footprint_counts_as_a_map_of_blocks_does)
{
	struct rng rng = rng_make(1, 0);
	struct footprint print = { 0 };
	uint64_t map = 0;
	struct error err;

	for (int i = 0; i < 2000; i++) {
		const uint32_t start = (uint32_t)rng_below(&rng, NR_BLOCKS - 1);
		const uint32_t length = 1 + (uint32_t)rng_below(&rng, NR_BLOCKS - 1 - start);
		const struct block_range range = { start, start + length };
		const uint64_t bits = ((UINT64_C(1) << length) - 1) << start;
		const bool writes = rng_below(&rng, 2);

		assert_ok(writes ? footprint_write(&print, range, false, &err) :
				   footprint_cut(&print, range, &err));
		map = writes ? map | bits : map & ~bits;
		assert_int_equal(footprint_blocks(&print, false), __builtin_popcountll(map));
	}
	footprint_free(&print);
}

TEST(copy_on_write_keeps_an_extent_until_all_of_it_is_gone)
{
	struct footprint print = { 0 };
	struct error err;

	assert_ok(footprint_allocate(&print, (struct block_range){ 0, 10 }, true, &err));
	assert_ok(footprint_write(&print, (struct block_range){ 2, 5 }, true, &err));
	assert_int_equal(footprint_blocks(&print, true), 10);
	assert_ok(footprint_write(&print, (struct block_range){ 2, 5 }, true, &err));
	assert_ok(footprint_cut(&print, (struct block_range){ 5, 10 }, &err));
	assert_int_equal(footprint_blocks(&print, true), 13);
	assert_ok(footprint_cut(&print, (struct block_range){ 0, 2 }, &err));
	assert_int_equal(footprint_blocks(&print, true), 3);
	footprint_free(&print);
}

/* The share of choices that fall within one standard deviation of where the centre starts. */
static double share_near_start(enum file_choice choice)
{
	struct dice dice = { rng_make(1, 0), choice, .spread = 0.05, .velocity = 0.001 };
	uint32_t nr_near = 0;

	for (uint32_t i = 0; i < NR_DRAWS; i++) {
		const size_t index = dice_file(&dice, 1000);

		assert_int_in_range(index, 0, 999);
		nr_near += index < 50 || index >= 950;
	}
	return (double)nr_near / NR_DRAWS;
}

TEST(a_bell_curve_favours_some_files_and_a_moving_one_visits_all)
{
	assert_true(fabs(share_near_start(CHOICE_UNIFORM) - 0.1) < 0.01);
	assert_true(fabs(share_near_start(CHOICE_GAUSSIAN) - 0.683) < 0.01);
	assert_true(fabs(share_near_start(CHOICE_MOVING) - 0.1) < 0.01);
}

TEST(sizes_are_log_normal)
{
	struct dice dice = { rng_make(1, 0), .median_bytes = MIB, .max_bytes = TIB, .sigma = 2 };
	double sum = 0, squares = 0;

	for (uint32_t i = 0; i < NR_DRAWS; i++) {
		const double deviation = log((double)dice_size(&dice) / (double)MIB);

		sum += deviation;
		squares += deviation * deviation;
	}
	assert_true(fabs(sum / NR_DRAWS) < 0.05 && fabs(sqrt(squares / NR_DRAWS) - 2) < 0.05);
}

static void assert_fullness_is_held(struct drift_plan *plan)
{
	const double budget_bytes = (double)workload_budget_bytes(&plan->goal);
	const double tolerance = plan->goal.space.copy_on_write ? 0.03 : 0.01;
	const double lowest = 1 - (tolerance + plan->args.release_share) / plan->goal.fullness;
	struct error err;
	struct op op;

	assert_ok(drift_plan_start(plan, &err));
	for (uint32_t step = 0; step < 10 * plan->usual_files; step++) {
		double share;

		assert_ok(drift_plan_step(plan, &err));
		assert_true(population_take(&plan->all, &op));
		while (population_take(&plan->all, &op))
			;
		share = (double)population_used_bytes(&plan->all) / budget_bytes;
		if (share > 1 || (share < lowest && !plan->filling))
			fail_test("step %u is at %g of the budget", step, share);
		assert_true(plan->all.nr_files <= plan->max_files);
	}
	population_free(&plan->all);
}

TEST(any_mix_holds_the_fullness)
{
	for (uint64_t seed = 0; seed < 40; seed++) {
		struct rng rng = rng_make(seed, 1);
		struct drift_plan plan = {
			.args = { .choice = (enum file_choice)(seed % 3),
				  .spread = 0.01,
				  .median_bytes = 16 * KIB,
				  .sigma = 2,
				  .release_share = seed % 5 ? 0 : 0.05,
				  .fanout = 2 },
			.goal = { .seed = seed, .fullness = 0.9 },
		};

		space_set_costs(&plan.goal.space, seed % 2 ? "btrfs" : "ext4", 4 * KIB);
		plan.goal.space.capacity_bytes = 64 * MIB;
		while (plan.mix.total == 0) {
			for (enum op_kind kind = 0; kind < NR_OP_KINDS; kind++) {
				plan.mix.weights[kind] = mix_name(kind) && !rng_below(&rng, 4);
				plan.mix.total += plan.mix.weights[kind];
			}
		}
		assert_fullness_is_held(&plan);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_mix_may_have_a_title_headings_and_old_names),
		cmocka_unit_test(a_bad_mix_is_refused_with_its_line_and_cause),
		cmocka_unit_test(a_footprint_counts_as_a_map_of_blocks_does),
		cmocka_unit_test(copy_on_write_keeps_an_extent_until_all_of_it_is_gone),
		cmocka_unit_test(a_bell_curve_favours_some_files_and_a_moving_one_visits_all),
		cmocka_unit_test(sizes_are_log_normal),
		cmocka_unit_test(any_mix_holds_the_fullness),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
