/* Performing a stretch of the plan on several threads, with the outcome that one would have. */
#ifndef AGER_EXEC_BATCH_H
#define AGER_EXEC_BATCH_H

#include <stdatomic.h>

#include "ager/exec/observer.h"
#include "ager/exec/perform.h"

#define BATCH_MAX_OPS 2048U

struct batch_item {
	struct op op;
	uint64_t position; /* in the plan */
	uint64_t trail;	   /* the hash of the plan before it */
	uint32_t after[2]; /* the items that must be done first, counted from 1; or 0 */
	atomic_bool done;
};

/* Only the last operation may be one that runs alone. */
struct batch {
	struct batch_item items[BATCH_MAX_OPS];
	uint32_t count;
};

struct batch_options {
	struct performer performer;
	uint32_t nr_threads;
	struct observer *observer; /* may be NULL */
	uint64_t deadline_ns;	   /* by clock_nanoseconds(), or 0 */
};

/*
 * Performs the items, and marks each that is done. Fails with EINTR at a stop signal, ETIME at the
 * deadline, and ENOSPC only once the file system has had every chance to release freed space.
 */
int batch_perform(struct batch *batch, const struct batch_options *options, struct error *err);

#endif
