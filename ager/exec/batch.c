#include "ager/exec/batch.h"

#include <sched.h>
#include <unistd.h>

#include "lib/base/clock.h"
#include "lib/base/parallel.h"
#include "lib/base/rng.h"
#include "lib/base/stop.h"

/* Two files that share a bucket only wait for each other needlessly. */
#define NR_BUCKETS (16 * BATCH_MAX_OPS)
#define YIELDS_BEFORE_SLEEPING 200
#define MAX_SPACE_RETRIES 6

struct crew {
	struct batch *batch;
	const struct batch_options *options;
	atomic_bool failed;
};

static void find_order(struct batch *batch)
{
	uint16_t last_user[NR_BUCKETS] = { 0 };

	for (uint32_t i = 0; i < batch->count; i++) {
		struct batch_item *item = &batch->items[i];
		const uint64_t files[] = { item->op.path.file, item->op.other.file };

		for (size_t f = 0; f < ARRAY_SIZE(files); f++) {
			uint16_t *last = &last_user[rng_mix(files[f]) % NR_BUCKETS];

			item->after[f] = files[f] && *last <= i ? *last : 0;
			if (files[f])
				*last = (uint16_t)(i + 1);
		}
	}
}

static int perform_item(struct batch_item *item, const struct batch_options *options,
			uint32_t worker, struct error *err)
{
	struct observer *observer = options->observer;
	const uint64_t start_ns = observer || options->deadline_ns ? clock_nanoseconds() : 0;

	if (options->deadline_ns && start_ns >= options->deadline_ns)
		return error_set(err, ETIME, "the time is up");
	if (perform(&options->performer, &item->op, err))
		return -1;
	if (observer)
		observer->latency(observer, worker, item->op.kind, clock_nanoseconds() - start_ns);
	if (item->op.kind == OP_DELETE || item->op.task)
		target_finish_deletions(options->performer.target);
	atomic_store_explicit(&item->done, true, memory_order_release);
	return 0;
}

/* Items start in order, so the one awaited is under way, unless the crew is giving up. */
static bool await(struct crew *crew, uint32_t number)
{
	for (uint32_t tries = 0; number && !atomic_load(&crew->batch->items[number - 1].done);
	     tries++) {
		if (atomic_load(&crew->failed) || stop_signal())
			return false;
		if (tries < YIELDS_BEFORE_SLEEPING)
			sched_yield();
		else
			clock_sleep_ms(1);
	}
	return true;
}

static int work(void *ctx, uint32_t worker, uint64_t job, struct error *err)
{
	struct crew *crew = ctx;
	struct batch_item *item = &crew->batch->items[job];

	if (atomic_load(&item->done) || !await(crew, item->after[0]) ||
	    !await(crew, item->after[1]) || perform_item(item, crew->options, worker, err) == 0)
		return 0;
	atomic_store(&crew->failed, true);
	return -1;
}

static bool lacks_space(const struct error *err)
{
	return err->code == ENOSPC || err->code == EDQUOT;
}

/* ext4 and Btrfs release freed space at a commit, and XFS a moment after a file is deleted. */
static int perform_patiently(struct batch_item *item, const struct batch_options *options,
			     struct error *err)
{
	for (uint32_t retries = 0;; retries++) {
		if (stop_check(err))
			return -1;
		if (perform_item(item, options, 0, err) == 0)
			return 0;
		if (!lacks_space(err) || retries == MAX_SPACE_RETRIES || item->op.task)
			return -1;
		syncfs(options->performer.target->root_fd);
		clock_sleep_ms(retries ? 1U << (2 * retries - 1) : 0);
	}
}

int batch_perform(struct batch *batch, const struct batch_options *options, struct error *err)
{
	const uint32_t nr_shared =
		batch->count - (batch->count && op_runs_alone(&batch->items[batch->count - 1].op));

	if (nr_shared)
		find_order(batch);
	for (uint32_t first = 0; first < batch->count; first++) {
		struct crew crew = { batch, options, false };

		if (atomic_load(&batch->items[first].done))
			continue;
		/* What the threads could not fit is tried alone, with every earlier delete done. */
		if (perform_patiently(&batch->items[first], options, err))
			return -1;
		if (first + 1 < nr_shared &&
		    parallel_run(options->nr_threads, nr_shared, work, &crew, err) &&
		    !lacks_space(err))
			return -1;
	}
	return 0;
}
