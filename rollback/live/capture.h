/*
 * What the live tracers share: a thread that folds the kernel's events into a set as they
 * arrive, and the proof that the set is complete.
 */
#ifndef ROLLBACK_LIVE_CAPTURE_H
#define ROLLBACK_LIVE_CAPTURE_H

#include <pthread.h>
#include <semaphore.h>

#include "rollback/dirty/witness.h"
#include "rollback/live/source.h"
#include "rollback/live/write_log.h"
#include "rollback/proof/beneath.h"
#include "rollback/proof/passthrough.h"
#include "rollback/proof/sums.h"

struct capture;

struct capture_ops {
	int (*enable)(struct capture *capture, bool on, struct error *err);
	/* Empties the kernel's buffers into capture_write(). @last: tracing is off by now. */
	int (*drain)(struct capture *capture, bool last, struct error *err);
	/* The events that the kernel has dropped since the tracer was opened. */
	int (*count_dropped)(struct capture *capture, uint64_t *nr_events, struct error *err);
	/* Casts doubt on the recording that has ended, for reasons of its own. May be NULL. */
	void (*audit)(struct capture *capture, struct dirty_set *dirty);
};

/* An implementation embeds this, zeroed. */
struct capture {
	struct tracer tracer;
	const struct capture_ops *ops;
	const struct device *dev;
	struct placement placement;
	struct beneath beneath;
	struct passthrough passthrough;
	struct sums sums;

	/* Of the current recording. Until it stops, only the thread touches these. */
	struct dirty_set dirty;
	struct write_log writes;

	struct witnesses witnesses;
	uint64_t dropped_before;
	bool running;
	pthread_t thread;
	sem_t finish;
};

/* Both fail for a device whose trace could never be proved complete. The second costs more. */
int capture_init(struct capture *capture, const struct dirty_source *source,
		 const struct capture_ops *ops, const struct trace_request *request,
		 struct error *err);
int capture_prepare_proof(struct capture *capture, const struct trace_request *request,
			  struct error *err);

/* Ends any recording, so call it while the ops still work. */
void capture_release(struct capture *capture);

/* The start() and stop() of struct dirty_source. */
int capture_start(struct tracer *tracer, struct error *err);
void capture_stop(struct tracer *tracer, struct dirty_set *dirty);

/* Notes an operation that changes these sectors of the whole disk. */
int capture_write(struct capture *capture, uint64_t sector, uint64_t nr_sectors, struct error *err);

#endif
