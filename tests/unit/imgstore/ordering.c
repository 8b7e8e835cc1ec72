/* Both ways through a feed: every chunk once and in order, and a failure at any step ends them. */
#include "tests/unit/imgstore/fixture.h"

#include <sched.h>
#include <stdatomic.h>

#include "lib/base/rng.h"
#include "lib/image/chunk/pipeline.h"

enum step {
	TAKE,
	LOAD,
	VISIT,
	VISIT_IN_ORDER,
	NR_STEPS,
};

struct trial {
	struct chunk_feed feed;
	uint64_t seed, nr_chunks;
	uint64_t failing_chunk; /* none fails if it is past the last */
	enum step failing_step;
	uint64_t nr_taken, nr_finished;
	/* For each worker: its chunk's number, and the step that it awaits. */
	uint64_t numbers[FEED_MAX_WORKERS];
	enum step awaited[FEED_MAX_WORKERS];
	atomic_bool is_amiss, has_failed;
	bool is_closed;
};

static int play(struct trial *trial, enum step step, uint32_t worker, const struct chunk *chunk,
		struct error *err)
{
	const uint64_t number = trial->numbers[worker];
	/* After a failure a worker may drop its chunk. */
	const bool is_due = trial->awaited[worker] == step || (step == TAKE && trial->has_failed);

	if (!is_due || chunk->span.start_bytes != number * CHUNK_BYTES)
		trial->is_amiss = true;
	/* Now and then one chunk is overtaken by all that can be. */
	if (rng_mix(trial->seed + number * NR_STEPS + step) % 64 == 0)
		usleep(300);
	else
		sched_yield();
	trial->awaited[worker] = (step + 1) % NR_STEPS;
	if (number != trial->failing_chunk || step != trial->failing_step)
		return 0;
	trial->has_failed = true;
	return error_set(err, EIO, "planned");
}

static int take(struct chunk_feed *feed, uint32_t worker, struct chunk *chunk, struct error *err)
{
	struct trial *trial = container_of(feed, struct trial, feed);
	const uint64_t number = trial->nr_taken;

	if (number == trial->nr_chunks)
		return 0;
	trial->numbers[worker] = trial->nr_taken++;
	chunk->span = (struct extent){ number * CHUNK_BYTES, (number + 1) * CHUNK_BYTES };
	return play(trial, TAKE, worker, chunk, err) ? -1 : 1;
}

static int load(struct chunk_feed *feed, uint32_t worker, struct chunk *chunk, struct error *err)
{
	return play(container_of(feed, struct trial, feed), LOAD, worker, chunk, err);
}

static void close_feed(struct chunk_feed *feed)
{
	container_of(feed, struct trial, feed)->is_closed = true;
}

static int visit(void *trial, uint32_t worker, struct chunk *chunk, struct error *err)
{
	return play(trial, VISIT, worker, chunk, err);
}

static int visit_in_order(void *ctx, uint32_t worker, struct chunk *chunk, struct error *err)
{
	struct trial *trial = ctx;

	if (trial->numbers[worker] != trial->nr_finished)
		trial->is_amiss = true;
	if (play(trial, VISIT_IN_ORDER, worker, chunk, err))
		return -1;
	trial->nr_finished++;
	return 0;
}

TEST(chunks_finish_in_order_up_to_the_end_or_a_failure)
{
	static const struct chunk_feed_ops ops = { take, load, close_feed };

	for (uint64_t seed = 0; seed < 120; seed++) {
		struct rng rng = rng_make(seed, 0);
		const uint64_t nr_chunks = rng_below(&rng, 60);
		struct trial trial = { .feed = { &ops, nr_chunks * CHUNK_BYTES },
				       .seed = seed << 32,
				       .nr_chunks = nr_chunks,
				       .failing_chunk = rng_below(&rng, 2 * nr_chunks + 1),
				       .failing_step = (enum step)rng_below(&rng, NR_STEPS) };
		const struct chunk_walk walk = { .visit = visit,
						 .visit_in_order = visit_in_order,
						 .ctx = &trial,
						 .nr_threads = (uint32_t)rng_below(&rng, 20) };
		struct error err;
		const int ret =
			(seed % 3 ? chunk_pipeline_run : chunk_walk_run)(&walk, &trial.feed, &err);

		assert_false(trial.is_amiss);
		assert_true(trial.is_closed);
		if (trial.failing_chunk >= nr_chunks) {
			assert_int_equal(ret, 0);
			assert_int_equal(trial.nr_finished, nr_chunks);
		} else {
			assert_int_equal(ret, -1);
			assert_string_equal(err.text, "planned");
			assert_true(trial.nr_finished <= trial.failing_chunk);
		}
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(chunks_finish_in_order_up_to_the_end_or_a_failure),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
