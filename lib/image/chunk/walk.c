#include "lib/image/chunk/walk.h"

#include <pthread.h>
#include <signal.h>
#include <time.h>

#include "lib/base/parallel.h"
#include "lib/base/stop.h"

/* With direct I/O a thread sleeps while the device works, so one a core would leave cores idle. */
#define THREADS_PER_CORE 2
#define WAKE_NS 100000000L

struct walker {
	const struct chunk_walk *walk;
	struct chunk_feed *feed;

	pthread_mutex_t feed_lock;
	uint64_t nr_taken;
	bool drained;

	pthread_mutex_t lock;
	pthread_cond_t changed;
	uint64_t nr_finished;
	uint64_t done_bytes;
	bool in_turn;
	pthread_t thread_in_turn;
	bool failed;
	struct error *err;
};

/* Returns 1 and the chunk's number, or 0 and the number of chunks, or -1. */
static int take(struct walker *walker, uint32_t worker, struct chunk *chunk, uint64_t *number,
		struct error *err)
{
	int taken = 0;

	chunk->data.count = 0;
	pthread_mutex_lock(&walker->feed_lock);
	if (!walker->drained)
		taken = stop_check(err) ? -1 :
					  walker->feed->ops->take(walker->feed, worker, chunk, err);
	*number = walker->nr_taken;
	if (taken > 0)
		walker->nr_taken++;
	else
		walker->drained = true;
	pthread_mutex_unlock(&walker->feed_lock);
	return taken;
}

/*
 * The thread in turn may be stuck writing to a pipe, and a stop signal frees only the thread that
 * receives it. So those that wait wake now and then, and pass it on.
 */
static void wait_for_change(struct walker *walker)
{
	struct timespec deadline;

	if (walker->in_turn && stop_signal())
		pthread_kill(walker->thread_in_turn, stop_signal());
	clock_gettime(CLOCK_MONOTONIC, &deadline);
	deadline.tv_sec += (deadline.tv_nsec + WAKE_NS) / 1000000000L;
	deadline.tv_nsec = (deadline.tv_nsec + WAKE_NS) % 1000000000L;
	pthread_cond_clockwait(&walker->changed, &walker->lock, CLOCK_MONOTONIC, &deadline);
}

/* With the lock held: waits until @number chunks are finished, or says that they never will be. */
static bool await_chunks(struct walker *walker, uint64_t number)
{
	while (walker->in_turn || (walker->nr_finished < number && !walker->failed))
		wait_for_change(walker);
	return !walker->failed;
}

/* Returns 1 to go on, 0 if another thread has failed, or -1. */
static int finish(struct walker *walker, uint32_t worker, struct chunk *chunk, uint64_t number,
		  struct error *err)
{
	const struct chunk_walk *walk = walker->walk;
	int ret = 0;

	pthread_mutex_lock(&walker->lock);
	if (walk->visit_in_order && await_chunks(walker, number)) {
		walker->in_turn = true;
		walker->thread_in_turn = pthread_self();
		pthread_mutex_unlock(&walker->lock);
		ret = walk->visit_in_order(walk->ctx, worker, chunk, err);
		pthread_mutex_lock(&walker->lock);
		walker->in_turn = false;
	}
	if (!ret) {
		walker->nr_finished++;
		walker->done_bytes = max_u64(walker->done_bytes, chunk->span.end_bytes);
		progress_report(walk->progress, walker->done_bytes, walker->feed->size_bytes);
		pthread_cond_broadcast(&walker->changed);
		ret = !walker->failed;
	}
	pthread_mutex_unlock(&walker->lock);
	return ret;
}

static int visit_next(struct walker *walker, uint32_t worker, struct chunk *chunk, uint64_t *number,
		      struct error *err)
{
	const struct chunk_feed_ops *ops = walker->feed->ops;
	const struct chunk_walk *walk = walker->walk;
	const int taken = take(walker, worker, chunk, number, err);

	if (taken <= 0)
		return taken;
	if ((ops->load && ops->load(walker->feed, worker, chunk, err)) ||
	    (walk->visit && walk->visit(walk->ctx, worker, chunk, err)))
		return -1;
	return finish(walker, worker, chunk, *number, err);
}

/* With the lock held. */
static void note_failure(struct walker *walker, const struct error *err)
{
	if (walker->failed)
		return;
	walker->failed = true;
	*walker->err = *err;
	pthread_cond_broadcast(&walker->changed);
}

/* One job a thread. Its error goes to the walker at once, which stops the others. */
static int work(void *ctx, uint32_t worker, uint64_t job, struct error *err)
{
	struct walker *walker = ctx;
	uint64_t number = 0;
	struct chunk chunk;
	int ret = chunk_init(&chunk, err) ? -1 : 1;

	(void)job;
	while (ret > 0)
		ret = visit_next(walker, worker, &chunk, &number, err);
	chunk_free(&chunk);

	pthread_mutex_lock(&walker->lock);
	if (ret < 0)
		note_failure(walker, err);
	if (walker->walk->visit_in_order)
		await_chunks(walker, number);
	pthread_mutex_unlock(&walker->lock);

	if (walker->walk->leave && walker->walk->leave(walker->walk->ctx, worker, err)) {
		pthread_mutex_lock(&walker->lock);
		note_failure(walker, err);
		pthread_mutex_unlock(&walker->lock);
	}
	return 0;
}

int chunk_walk_run(const struct chunk_walk *walk, struct chunk_feed *feed, struct error *err)
{
	const uint32_t wanted =
		walk->nr_threads ? walk->nr_threads :
				   THREADS_PER_CORE * parallel_default_threads(FEED_MAX_WORKERS);
	const uint32_t nr_threads = (uint32_t)min_u64(wanted, FEED_MAX_WORKERS);
	struct walker walker = {
		.walk = walk,
		.feed = feed,
		.feed_lock = PTHREAD_MUTEX_INITIALIZER,
		.lock = PTHREAD_MUTEX_INITIALIZER,
		.changed = PTHREAD_COND_INITIALIZER,
		.err = err,
	};
	struct error stopped;
	const int ret = parallel_run(nr_threads, nr_threads, work, &walker, &stopped);

	feed->ops->close(feed);
	if (ret && !walker.failed)
		*err = stopped;
	return ret || walker.failed ? -1 : 0;
}
