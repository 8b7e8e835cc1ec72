/* Carrying out a workload's plan, until it ends or something says stop. */
#ifndef AGER_EXEC_EXECUTOR_H
#define AGER_EXEC_EXECUTOR_H

#include "ager/exec/batch.h"
#include "ager/workload/commits.h"

/* Each is 0 for no limit. */
struct limits {
	double seconds; /* of this call */
	uint64_t ops;	/* this and the next: in all, as the tally counts */
	uint64_t allocated_bytes;
	double confidence;
};

enum stop_reason {
	STOP_CONVERGED, /* the plan is complete */
	STOP_TIME,
	STOP_OPS,
	STOP_OVERWRITES,
	STOP_CONFIDENCE,
	STOP_SIGNAL,
	STOP_NO_SPACE,
	STOP_ERROR,
};

/* Whether it was neither the plan nor a limit that ended the run. */
static inline bool stop_is_failure(enum stop_reason stop)
{
	return stop >= STOP_SIGNAL;
}

/* Their names, ending in NULL. */
extern const char *const stop_reason_names[];

/* The reason that a failure with @err amounts to. */
enum stop_reason stop_reason_of(const struct error *err);

/* How far a run has come. All zeros is the start. */
struct bookmark {
	struct tally tally;
	uint64_t planned;		 /* operations, of every kind */
	uint64_t trail;			 /* a hash of them */
	uint64_t pending[BATCH_MAX_OPS]; /* the positions of those not yet performed, ascending */
	uint32_t nr_pending;
};

struct executor_options {
	struct batch_options batch;  /* with no target, the plan is only counted */
	struct commit_plan *commits; /* newly started; or NULL to leave them to the kernel */
	struct limits limits;
	struct progress *progress;
};

/*
 * Brings @workload, newly opened, to @bookmark, and goes on from there. Fails if the plan is not
 * the one that made @bookmark. Otherwise it updates @bookmark and sets *@stop; if that is a
 * failure, @err has the cause.
 */
int executor_run(struct workload *workload, const struct executor_options *options,
		 struct bookmark *bookmark, enum stop_reason *stop, struct error *err);

#endif
