/* How sure the findings are, by seeded simulation. */
#include "tests/unit/unit.h"

#include <math.h>

#include "lib/base/rng.h"
#include "rollback/result/analysis.h"
#include "rollback/stats/ratio.h"

#define NR_TRIALS 1000
#define MOST_IMAGES 6
#define MOST_ROUNDS 2000

typedef double noise_fn(struct rng *rng);

static double exponential(struct rng *rng)
{
	return -log(1 - rng_unit(rng));
}

static double lognormal(struct rng *rng)
{
	const double radius = sqrt(2 * exponential(rng));

	return exp(0.1 * radius * cos(2 * M_PI * rng_unit(rng)));
}

static double skewed(struct rng *rng)
{
	return 1 + 0.1 * pow(exponential(rng), 2);
}

static double two_valued(struct rng *rng)
{
	return 4 + (double)rng_below(rng, 2);
}

/* As a cache that hits or misses. No two values are equal. */
static double two_humped(struct rng *rng)
{
	return two_valued(rng) + 0.01 * rng_unit(rng);
}

static double nearly_constant(struct rng *rng)
{
	return 478 + (rng_below(rng, 5) == 0);
}

static struct verdict judge(const double *own, const double *reference, uint32_t nr_rounds,
			    enum pairing pairing, size_t nr_together, double *value)
{
	struct ratio ratio;
	struct error err;

	assert_ok(ratio_estimate(&ratio, own, reference, nr_rounds, pairing, &err));
	*value = ratio.value;
	return verdict_of(&(struct metric_figures){ .ratio = ratio.value,
						    .low = ratio.low,
						    .high = ratio.high,
						    .nr_rounds = nr_rounds },
			  nr_together);
}

static bool is_difference(enum verdict_kind kind)
{
	return kind == VERDICT_HIGHER || kind == VERDICT_LOWER;
}

static void draw(double *series, uint32_t nr_rounds, noise_fn *noise, double scale, struct rng *rng)
{
	for (uint32_t i = 0; i < nr_rounds; i++)
		series[i] = scale * noise(rng);
}

struct design {
	uint32_t nr_images, nr_metrics, nr_rounds;
	enum pairing pairing;
};

/* The metrics are independent, which is the hardest case. */
static double share_with_a_claim(const struct design *design, noise_fn *noise)
{
	const size_t nr_together = (size_t)(design->nr_images - 1) * design->nr_metrics;
	struct rng rng = rng_make(design->nr_rounds, nr_together);
	double own[MOST_ROUNDS], reference[MOST_ROUNDS], ratio;
	uint32_t nr_claims = 0;

	for (uint32_t trial = 0; trial < NR_TRIALS; trial++) {
		bool claims = false;

		for (size_t i = 0; i < nr_together; i++) {
			if (i % (design->nr_images - 1) == 0)
				draw(reference, design->nr_rounds, noise, 1, &rng);
			draw(own, design->nr_rounds, noise, 1, &rng);
			claims |= is_difference(judge(own, reference, design->nr_rounds,
						      design->pairing, nr_together, &ratio)
							.kind);
		}
		nr_claims += claims;
	}
	return (double)nr_claims / NR_TRIALS;
}

TEST(equal_images_differ_in_at_most_1_experiment_of_20_whatever_the_noise)
{
	static noise_fn *const noises[] = { lognormal, skewed, two_valued, two_humped,
					    nearly_constant };
	static const struct design designs[] = {
		{ 6, 2, 3, PAIRED }, { 6, 2, 5, PAIRED }, { 6, 2, 10, PAIRED },
		{ 2, 1, 3, PAIRED }, { 2, 1, 8, PAIRED }, { 6, 2, 10, UNPAIRED },
	};

	for (size_t i = 0; i < ARRAY_SIZE(designs) * ARRAY_SIZE(noises); i++) {
		const struct design *design = &designs[i / ARRAY_SIZE(noises)];
		const double share = share_with_a_claim(design, noises[i % ARRAY_SIZE(noises)]);

		print_message("%u images, %u rounds, noise %zu: %.1f in 100\n", design->nr_images,
			      design->nr_rounds, i % ARRAY_SIZE(noises), 100 * share);
		assert_true(share <= 0.05);
	}
}

static void begin(struct result *result, uint32_t nr_images, uint32_t nr_rounds)
{
	struct json_object *images;
	struct error err;

	assert_ok(result_init(result, nr_images, nr_rounds, &err));
	result->is_paired = true;
	json_put_string(result->doc, "reference", "a");
	images = json_put_array(result->doc, "images");
	for (uint32_t i = 0; i < nr_images; i++) {
		json_put_format(result->subjects[i], "label", "%c", (int)('a' + i));
		json_put_array(result->subjects[i], "runs");
		json_put(images, NULL, json_object_get(result->subjects[i]));
	}
}

/* Returns its metrics, for the caller to fill. */
static struct json_object *add_run(struct result *result, uint32_t image, uint32_t round)
{
	struct json_object *run = json_object_new_object();
	struct error err;

	json_put_u64(run, "run", round);
	assert_ok(result_add_run(result, image, run, &err));
	return json_put_object(run, "metrics");
}

/* Six labels on a machine that slows down. The bandwidth follows the time, and a count does not. */
static void play(struct result *result, double slowness_of_last, struct rng *rng)
{
	struct error err;

	begin(result, MOST_IMAGES, 10);
	for (uint32_t i = 0; i < MOST_IMAGES * 10; i++) {
		const uint32_t image = i % MOST_IMAGES, round = i / MOST_IMAGES + 1;
		struct json_object *metrics = add_run(result, image, round);
		const double seconds = lognormal(rng) * (1 + 0.03 * round) *
				       (image == MOST_IMAGES - 1 ? slowness_of_last : 1);

		json_put(metrics, "seconds", json_object_new_double(seconds));
		json_put(metrics, "fio.read.bytes_per_second",
			 json_object_new_double(1e8 / (seconds - 0.1 * rng_unit(rng))));
		json_put(metrics, "count", json_object_new_double(two_valued(rng)));
	}
	assert_ok(analyse(result, &err));
}

static bool says(const struct result *result, const char *words)
{
	return strstr(json_object_to_json_string(json_member(result->doc, "findings")), words);
}

TEST(the_sentences_of_six_labels_seldom_claim_a_difference_and_find_a_real_one)
{
	uint32_t nr_false = 0, nr_found = 0;
	struct rng rng = rng_make(6, 1);
	struct result result;

	for (uint32_t trial = 0; trial < NR_TRIALS / 2; trial++) {
		play(&result, 1, &rng);
		assert_int_equal(json_length(json_member(result.doc, "findings")), 15);
		nr_false += says(&result, " than on ");
		result_free(&result);
	}
	for (uint32_t trial = 0; trial < NR_TRIALS / 10; trial++) {
		play(&result, 1.3, &rng);
		nr_found += says(&result, "higher on f than on a");
		result_free(&result);
	}
	print_message("false %u of %d, found %u of %d\n", nr_false, NR_TRIALS / 2, nr_found,
		      NR_TRIALS / 10);
	assert_true(nr_false <= NR_TRIALS / 2 / 20);
	assert_true(nr_found >= NR_TRIALS / 10 * 8 / 10);
}

/* Plays ten rounds and, if they cannot tell, a new experiment of as many as they advise. */
static double share_decided_as_advised(noise_fn *noise, bool at_ratio_seen, double share_of_advice)
{
	double own[MOST_ROUNDS], reference[MOST_ROUNDS], seen, ratio;
	uint32_t nr_tried = 0, nr_decided = 0;
	struct rng rng = rng_make(10, at_ratio_seen);

	while (nr_tried < NR_TRIALS / 4) {
		struct verdict verdict;
		uint32_t nr_rounds;
		double advice;

		draw(reference, 10, noise, 1, &rng);
		draw(own, 10, noise, at_ratio_seen ? 1.05 : 1, &rng);
		verdict = judge(own, reference, 10, PAIRED, 2, &seen);
		advice = at_ratio_seen ? verdict.rounds_for_ratio : verdict.rounds_for_alike;
		if (!(advice <= MOST_ROUNDS))
			continue;
		nr_rounds = (uint32_t)(advice * share_of_advice);
		draw(reference, nr_rounds, noise, 1, &rng);
		draw(own, nr_rounds, noise, at_ratio_seen ? seen : 1, &rng);
		verdict = judge(own, reference, nr_rounds, PAIRED, 2, &ratio);
		nr_decided +=
			at_ratio_seen ? is_difference(verdict.kind) : verdict.kind == VERDICT_ALIKE;
		nr_tried++;
	}
	return (double)nr_decided / nr_tried;
}

TEST(the_rounds_that_are_advised_mostly_tell_and_a_quarter_of_them_mostly_do_not)
{
	for (int at_ratio_seen = 0; at_ratio_seen < 2; at_ratio_seen++) {
		const double all = share_decided_as_advised(lognormal, at_ratio_seen, 1);
		const double quarter = share_decided_as_advised(lognormal, at_ratio_seen, 0.25);

		print_message("%s: %.0f in 100, and with a quarter %.0f\n",
			      at_ratio_seen ? "a difference" : "alike", 100 * all, 100 * quarter);
		assert_true(all >= 0.7 && quarter <= 0.45);
	}
}

static void assert_worded(const double *own, uint32_t nr_rounds, const char *sentence)
{
	struct result result;
	struct error err;

	begin(&result, 2, nr_rounds);
	for (uint32_t round = 1; round <= nr_rounds; round++) {
		json_put_double(add_run(&result, 0, round), "x", 100);
		json_put_double(add_run(&result, 1, round), "x", own[round - 1]);
	}
	assert_ok(analyse(&result, &err));
	assert_string_equal(json_text(json_item(json_member(result.doc, "findings"), 0)), sentence);
	result_free(&result);
}

TEST(a_sentence_gives_both_ends_and_tells_alike_from_unknown)
{
	assert_worded((double[]){ 110, 180, 120, 170, 125, 140 }, 6,
		      "x: 39% higher on b than on a (ratio 1.385, 95% interval 1.126 to 1.704).");
	assert_worded(
		(double[]){ 110, 180, 120, 170, 125 }, 5,
		"x: these runs cannot tell whether b differs from a (ratio 1.382, 95% interval 1.051 to 1.818; at the confidence that a finding needs, 0.979 to 1.952). About 10 rounds would show a difference of that size, and about 850 would tell to within 3%.");
	assert_worded(
		(double[]){ 99, 101, 100, 99, 101 }, 5,
		"x: b and a are alike, within 3% (ratio 1.000, 95% interval 0.988 to 1.012).");
	assert_worded(
		(double[]){ 90, 111, 100, 80, 125 }, 5,
		"x: these runs cannot tell whether b differs from a (ratio 1.000, 95% interval 0.805 to 1.241). About 530 rounds would tell to within 3%.");
	assert_worded(
		(double[]){ 200, 200 }, 2,
		"x: these runs are too few, and cannot tell whether b differs from a (ratio 2.000, 95% interval 2.000 to 2.000). About 3 rounds would tell.");
}

/* GSL aborts where it cannot find a quantile. */
TEST(any_number_of_rounds_and_findings_is_judged)
{
	for (uint32_t nr_rounds = 2; nr_rounds <= 1000000; nr_rounds += 1 + nr_rounds / 8)
		for (size_t nr_together = 1; nr_together <= 8192; nr_together *= 2) {
			const struct verdict verdict = verdict_of(
				&(struct metric_figures){
					.ratio = 1, .low = 0.5, .high = 2, .nr_rounds = nr_rounds },
				nr_together);

			assert_true(verdict.rounds_for_alike > nr_rounds);
			assert_true(nr_rounds < verdict.least_rounds || verdict.high > 2);
		}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(
			equal_images_differ_in_at_most_1_experiment_of_20_whatever_the_noise),
		cmocka_unit_test(
			the_sentences_of_six_labels_seldom_claim_a_difference_and_find_a_real_one),
		cmocka_unit_test(
			the_rounds_that_are_advised_mostly_tell_and_a_quarter_of_them_mostly_do_not),
		cmocka_unit_test(a_sentence_gives_both_ends_and_tells_alike_from_unknown),
		cmocka_unit_test(any_number_of_rounds_and_findings_is_judged),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
