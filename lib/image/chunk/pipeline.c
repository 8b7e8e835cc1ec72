#include "lib/image/chunk/pipeline.h"

#include <pthread.h>

#include "lib/base/parallel.h"
#include "lib/base/stop.h"

/* Chunk N has place N % DEPTH, from when it is taken until its visit in order has ended. */
#define DEPTH FEED_MAX_WORKERS

struct pipeline {
	const struct chunk_walk *walk;
	struct chunk_feed *feed;
	struct chunk chunks[DEPTH];

	pthread_mutex_t lock;
	pthread_cond_t changed;
	uint64_t nr_taken, nr_finished;
	bool is_ready[DEPTH];
	bool is_taking, is_drained, failed;
};

/* Each step is called with the lock held, and lets go of it while it works. */

static int finish_next(struct pipeline *self, struct error *err)
{
	const uint32_t place = (uint32_t)(self->nr_finished % DEPTH);
	struct chunk *chunk = &self->chunks[place];
	int ret;

	self->is_ready[place] = false;
	pthread_mutex_unlock(&self->lock);
	ret = self->walk->visit_in_order(self->walk->ctx, place, chunk, err);
	if (!ret)
		progress_report(self->walk->progress, chunk->span.end_bytes,
				self->feed->size_bytes);
	pthread_mutex_lock(&self->lock);
	self->nr_finished += !ret;
	return ret;
}

/* Returns 1, 0 at the end, or -1. */
static int take(struct pipeline *self, uint32_t place, struct error *err)
{
	struct chunk *chunk = &self->chunks[place];
	int taken = -1;

	self->is_taking = true;
	pthread_mutex_unlock(&self->lock);
	chunk->data.count = 0;
	if (!stop_check(err) && (chunk->buffer || chunk_init(chunk, err) == 0))
		taken = self->feed->ops->take(self->feed, place, chunk, err);
	pthread_mutex_lock(&self->lock);
	self->is_taking = false;
	self->is_drained = taken <= 0;
	self->nr_taken += taken > 0;
	pthread_cond_broadcast(&self->changed);
	return taken;
}

static int prepare_next(struct pipeline *self, struct error *err)
{
	const struct chunk_feed_ops *ops = self->feed->ops;
	const uint32_t place = (uint32_t)(self->nr_taken % DEPTH);
	struct chunk *chunk = &self->chunks[place];
	const int taken = take(self, place, err);
	bool failed;

	if (taken <= 0)
		return taken;
	pthread_mutex_unlock(&self->lock);
	failed = (ops->load && ops->load(self->feed, place, chunk, err)) ||
		 self->walk->visit(self->walk->ctx, place, chunk, err);
	pthread_mutex_lock(&self->lock);
	self->is_ready[place] = !failed;
	return failed ? -1 : 0;
}

/* A thread may go once the feed is drained: the one that is last to work finishes what is ready. */
static int work(void *ctx, uint32_t thread, uint64_t job, struct error *err)
{
	struct pipeline *self = ctx;
	int ret = 0;

	(void)thread, (void)job;
	pthread_mutex_lock(&self->lock);
	while (!self->failed) {
		if (self->is_ready[self->nr_finished % DEPTH]) {
			ret = finish_next(self, err);
		} else if (self->is_drained) {
			break;
		} else if (!self->is_taking && self->nr_taken - self->nr_finished < DEPTH) {
			ret = prepare_next(self, err);
		} else {
			pthread_cond_wait(&self->changed, &self->lock);
			continue;
		}
		self->failed |= ret != 0;
		pthread_cond_broadcast(&self->changed);
	}
	pthread_mutex_unlock(&self->lock);
	return ret;
}

int chunk_pipeline_run(const struct chunk_walk *walk, struct chunk_feed *feed, struct error *err)
{
	const uint32_t nr_threads = walk->nr_threads ? (uint32_t)min_u64(walk->nr_threads, DEPTH) :
						       parallel_default_threads(DEPTH);
	struct pipeline self = { .walk = walk,
				 .feed = feed,
				 .lock = PTHREAD_MUTEX_INITIALIZER,
				 .changed = PTHREAD_COND_INITIALIZER };
	const int ret = parallel_run(nr_threads, nr_threads, work, &self, err);

	feed->ops->close(feed);
	for (uint32_t place = 0; place < DEPTH; place++)
		chunk_free(&self.chunks[place]);
	return ret;
}
