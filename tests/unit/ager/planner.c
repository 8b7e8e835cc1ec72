/* The profile workload's plans, played out in memory. */
#include "tests/unit/unit.h"

#include <math.h>

#include "ager/workload/profile/census.h"
#include "ager/profile/builtins.h"
#include "ager/workload/registry.h"
#include "lib/base/rng.h"
#include "lib/base/u64_map.h"
#include "lib/text/jsonio.h"

struct outcome {
	uint64_t ticks, ops, foretold_ops, files, allocated_bytes;
	uint64_t files_hash; /* of the survivors' names, folders and sizes */
	double fullness, least_fullness, most_fullness; /* the last two after the rapid phase */
	double worst_rmse, dropped_share;
};

struct trial {
	struct profile profile;
	uint64_t size_bytes, seed;
	double fullness;
	const char *pace, *churn;
};

static struct trial trial_of(const char *name, uint64_t size_bytes, double fullness)
{
	struct trial trial = {
		.size_bytes = size_bytes, .fullness = fullness, .pace = "fast", .churn = "even"
	};
	struct error err;

	assert_ok(profile_load(&trial.profile, name, &err));
	return trial;
}

static int open_trial(struct workload **workload, struct workload_goal *goal,
		      const struct trial *trial, struct error *err)
{
	struct json_object *settings = json_object_new_object();
	int ret;

	*goal = (struct workload_goal){ .seed = trial->seed,
					.fullness = trial->fullness,
					.size_bytes = trial->size_bytes };
	space_predict(&goal->space,
		      &(struct format){ .type = "ext4", .size_bytes = trial->size_bytes });
	json_put_string(settings, "pace", trial->pace);
	json_put_u64(settings, "pacing", 2);
	json_put_string(settings, "churn", trial->churn);
	json_put(settings, "profile", profile_to_json(&trial->profile));
	ret = profile_workload.open(workload, settings, goal, err);
	json_object_put(settings);
	return ret;
}

static uint64_t hash_of(const struct op *op)
{
	uint64_t hash = op->path.file;

	for (const char *letter = op->path.folder; *letter; letter++)
		hash = rng_mix(hash + (uint8_t)*letter);
	return hash;
}

/* @live maps the hash of a path to its size plus 1, or to 0 once it is deleted. */
static void apply(struct outcome *outcome, struct u64_map *live, const struct op *op)
{
	const uint64_t path_hash = rng_mix(hash_of(op));
	struct error err;
	uint64_t *entry;

	assert_ok(u64_map_at(live, path_hash, &entry, &err));
	outcome->ops++;
	if (op->kind == OP_CREATE) {
		assert_true(op->path.file >= outcome->ops && op->path.file <= outcome->ticks);
		assert_int_equal(*entry, 0);
		*entry = op->length_bytes + 1;
		outcome->files++;
		outcome->allocated_bytes += op->length_bytes;
		outcome->files_hash += rng_mix(path_hash + *entry);
	} else {
		assert_int_equal(op->kind, OP_DELETE);
		assert_int_not_equal(*entry, 0);
		outcome->files--;
		outcome->files_hash -= rng_mix(path_hash + *entry);
		*entry = 0;
	}
}

static void read_report(struct outcome *outcome, const struct workload *workload)
{
	struct json_object *result = json_object_new_object();

	profile_workload.report(workload, result);
	for (enum profile_axis axis = 0; axis < NR_AXES; axis++) {
		const struct json_object *rmse =
			json_find(json_find(result, "rmse"), profile_axis_name(axis));

		assert_non_null(rmse);
		outcome->worst_rmse = fmax(outcome->worst_rmse, json_object_get_double(rmse));
	}
	outcome->dropped_share = json_object_get_double(json_find(result, "dropped_share"));
	json_object_put(result);
}

static struct outcome play(const struct trial *trial)
{
	struct outcome outcome = { .least_fullness = 1 };
	struct u64_map live = { 0 };
	struct workload_goal goal;
	struct workload *workload;
	struct error err;
	uint64_t newest = 0;

	assert_ok(open_trial(&workload, &goal, trial, &err));
	outcome.ticks = workload->nr_ticks;
	outcome.foretold_ops = workload->nr_ops;
	for (struct op op = { 0 }; profile_workload.next(workload, &op, &err) > 0;
	     op = (struct op){ 0 }) {
		if (op.kind == OP_MKDIR)
			continue;
		apply(&outcome, &live, &op);
		if (op.kind == OP_CREATE) {
			assert_true(op.path.file > newest);
			newest = op.path.file;
		}
		outcome.fullness = (double)(goal.space.base_bytes + workload->used_bytes) /
				   (double)goal.space.capacity_bytes;
		outcome.most_fullness = fmax(outcome.most_fullness, outcome.fullness);
		if (outcome.ops > outcome.files)
			outcome.least_fullness = fmin(outcome.least_fullness, outcome.fullness);
	}
	assert_int_equal(newest, outcome.ticks);
	assert_int_equal(outcome.ops, outcome.foretold_ops);
	read_report(&outcome, workload);
	profile_workload.close(workload);
	u64_map_free(&live);
	return outcome;
}

static void assert_holds_fullness(const struct trial *trial, const struct outcome *outcome)
{
	if (!(fabs(outcome->fullness - trial->fullness) <= 0.003) ||
	    outcome->most_fullness > outcome->fullness ||
	    outcome->least_fullness < trial->fullness - 0.05)
		fail_test("%s, seed %u, for %g: ended at %g, and went from %g to %g",
			  trial->profile.name, (unsigned)trial->seed, trial->fullness,
			  outcome->fullness, outcome->least_fullness, outcome->most_fullness);
}

TEST(every_builtin_fits_to_a_hundredth_of_a_percent_at_30000_files)
{
	for (const struct builtin_profile *builtin = builtin_profiles; builtin->name; builtin++) {
		struct trial trial = trial_of(builtin->name, GIB, 0.9);
		struct workload_goal goal;
		struct census census = { 0 };
		struct outcome outcome;
		struct workload *workload;
		struct error err;

		while (census.nr_files < 30000) {
			trial.size_bytes += trial.size_bytes / 10;
			assert_ok(open_trial(&workload, &goal, &trial, &err));
			profile_workload.close(workload);
			assert_ok(census_take(&census, &trial.profile, &goal, &err));
		}
		outcome = play(&trial);
		if (outcome.worst_rmse >= 1e-4)
			fail_test("%s: an RMSE of %g", builtin->name, outcome.worst_rmse);
	}
}

TEST(every_builtin_reaches_and_holds_the_fullness_at_one_gib)
{
	for (const struct builtin_profile *builtin = builtin_profiles; builtin->name; builtin++) {
		for (uint32_t percent = 10; percent <= 95; percent += 17) {
			const struct trial trial = trial_of(builtin->name, GIB, percent / 100.0);
			const struct outcome outcome = play(&trial);

			assert_holds_fullness(&trial, &outcome);
		}
	}
}

/* Some bins are empty, as in real profiles. */
static void draw_axis(struct distribution *axis, struct rng *rng, double first, double growth)
{
	double value = first, sum = 0;

	axis->nr_bins = 1 + (uint32_t)rng_below(rng, 8);
	for (uint32_t i = 0; i < axis->nr_bins; i++) {
		const double share = rng_below(rng, 4) || i == 0 ? 0.01 + rng_unit(rng) : 0;

		axis->bins[i] = (struct profile_bin){ value, share, (uint32_t)rng_below(rng, 30) };
		value = floor(value * growth) + 1 + (double)rng_below(rng, 3);
		sum += share;
	}
	for (uint32_t i = 0; i < axis->nr_bins; i++)
		axis->bins[i].share /= sum;
}

TEST(any_profile_gives_the_same_files_at_any_pace_and_churn)
{
	for (uint64_t seed = 0; seed < 150; seed++) {
		struct rng rng = rng_make(seed, 0);
		struct trial trial = { .profile.name = "random",
				       .size_bytes = (16 + rng_below(&rng, 48)) * MIB,
				       .seed = seed,
				       .fullness = 0.1 + 0.85 * rng_unit(&rng) };
		uint64_t files_hash = 0;

		draw_axis(&trial.profile.axes[AXIS_AGE], &rng, 1, 1 + rng_unit(&rng));
		draw_axis(&trial.profile.axes[AXIS_SIZE], &rng, 20000, 1 + 2 * rng_unit(&rng));
		draw_axis(&trial.profile.axes[AXIS_DEPTH], &rng, (double)rng_below(&rng, 3), 1);
		for (int variant = 0; variant < 4; variant++) {
			struct outcome outcome;

			trial.pace = variant & 1 ? "fast" : "full";
			trial.churn = variant & 2 ? "natural" : "even";
			outcome = play(&trial);
			assert_holds_fullness(&trial, &outcome);
			if (!(variant & 1))
				assert_int_equal(outcome.ops, outcome.ticks);
			if (variant)
				assert_int_equal(outcome.files_hash, files_hash);
			files_hash = outcome.files_hash;
		}
	}
}

TEST(the_fast_pace_takes_a_tenth_of_the_operations_on_agrawal)
{
	const struct trial trial = trial_of("agrawal", GIB, 0.8);
	const struct outcome outcome = play(&trial);

	assert_true(outcome.ops * 10 <= outcome.ticks);
}

TEST(natural_churn_allocates_the_mean_size_and_even_churn_far_more)
{
	struct trial trial = trial_of("agrawal", 512 * MIB, 0.8);
	const double mean_bytes = profile_mean(&trial.profile, AXIS_SIZE);
	struct outcome even, natural;

	trial.pace = "full";
	even = play(&trial);
	trial.churn = "natural";
	natural = play(&trial);
	assert_true(fabs((double)natural.allocated_bytes / ((double)natural.ops / 2 * mean_bytes) -
			 1) < 0.1);
	assert_true(even.allocated_bytes > 5 * natural.allocated_bytes);
}

TEST(another_seed_gives_other_files)
{
	struct trial trial = trial_of("agrawal", 256 * MIB, 0.5);
	const uint64_t files_hash = play(&trial).files_hash;

	trial.seed++;
	assert_int_not_equal(play(&trial).files_hash, files_hash);
}

TEST(plans_that_cannot_be_made_are_refused)
{
	struct trial trial = trial_of("agrawal", GIB, 1e-9);
	struct distribution *axes = trial.profile.axes;
	struct workload_goal goal;
	struct workload *workload;
	struct error err;

	assert_fails_with(open_trial(&workload, &goal, &trial, &err), "no room for files");
	trial.fullness = 0.5;
	axes[AXIS_AGE] = (struct distribution){ { { 1e-9, 0.5, 0 }, { 1e9, 0.5, 0 } }, 2 };
	assert_fails_with(open_trial(&workload, &goal, &trial, &err), "widen its narrowest");
	axes[AXIS_SIZE] = (struct distribution){ { { (double)GIB, 1, 0 } }, 1 };
	assert_fails_with(open_trial(&workload, &goal, &trial, &err), "too large for a size");
	axes[AXIS_SIZE].bins[0].value = 1;
	trial.size_bytes = 100 * TIB;
	assert_fails_with(open_trial(&workload, &goal, &trial, &err), "over the limit");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(every_builtin_fits_to_a_hundredth_of_a_percent_at_30000_files),
		cmocka_unit_test(every_builtin_reaches_and_holds_the_fullness_at_one_gib),
		cmocka_unit_test(any_profile_gives_the_same_files_at_any_pace_and_churn),
		cmocka_unit_test(the_fast_pace_takes_a_tenth_of_the_operations_on_agrawal),
		cmocka_unit_test(natural_churn_allocates_the_mean_size_and_even_churn_far_more),
		cmocka_unit_test(another_seed_gives_other_files),
		cmocka_unit_test(plans_that_cannot_be_made_are_refused),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
