/* Passing the chunks of a feed to a visitor, on several threads. */
#ifndef LIB_IMAGE_CHUNK_WALK_H
#define LIB_IMAGE_CHUNK_WALK_H

#include "lib/base/progress.h"
#include "lib/image/chunk/feed.h"

/* @worker is below FEED_MAX_WORKERS. The visitor may change the chunk. */
typedef int chunk_visit_fn(void *ctx, uint32_t worker, struct chunk *chunk, struct error *err);

/* A thread's last call, also after a failure. All visits in order have ended. */
typedef int chunk_leave_fn(void *ctx, uint32_t worker, struct error *err);

struct chunk_walk {
	chunk_visit_fn *visit;		/* on all threads at once; may be NULL */
	chunk_visit_fn *visit_in_order; /* after that, for one chunk at a time; may be NULL */
	chunk_leave_fn *leave;		/* may be NULL */
	void *ctx;
	enum cache_use cache_use; /* for whoever opens the feed */
	uint32_t nr_threads;	  /* 0 for the default */
	struct progress *progress;
};

/* Runs @feed to its end, and closes it. */
int chunk_walk_run(const struct chunk_walk *walk, struct chunk_feed *feed, struct error *err);

#endif
