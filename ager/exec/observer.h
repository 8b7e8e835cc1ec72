/* Watching a run, as the timeline does. */
#ifndef AGER_EXEC_OBSERVER_H
#define AGER_EXEC_OBSERVER_H

#include "ager/workload/op.h"
#include "lib/base/error.h"

/* What has been performed, in this run and those that it resumes. */
struct tally {
	uint64_t ops;		  /* but for making folders */
	uint64_t allocated_bytes; /* by creating and appending */
	uint64_t files;		  /* names made, less names deleted */
	double seconds;
};

/* An implementation embeds this. */
struct observer {
	/* After each operation, on the thread that performed it. No two threads share a @worker. */
	void (*latency)(struct observer *observer, uint32_t worker, enum op_kind kind,
			uint64_t nanoseconds);
	/*
	 * While no operation is under way: before the first, at least every few thousand, and at
	 * due_ops.
	 */
	int (*pause)(struct observer *observer, const struct tally *tally, struct error *err);
	uint64_t due_ops; /* the tally of ops at which it wants a pause, or 0; it may change this */
};

#endif
