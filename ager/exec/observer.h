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

struct round_time {
	uint32_t number;
	uint64_t bytes;
	uint64_t nanoseconds; /* of its operations and commits, without the pauses */
};

/* An implementation embeds this. */
struct observer {
	/* After each operation, on the thread that performed it. No two threads share a @worker. */
	void (*latency)(struct observer *observer, uint32_t worker, enum op_kind kind,
			uint64_t nanoseconds);
	/* After each commit of the plan's. */
	void (*commit)(struct observer *observer, uint64_t nanoseconds);
	/* After each round that this call performed whole, and the commit that ends it. */
	void (*round)(struct observer *observer, const struct round_time *round);
	/*
	 * While no operation is under way: before the first, at least every few thousand, at
	 * due_ops, and at each commit. With @committed, no operation has followed the last commit.
	 */
	int (*pause)(struct observer *observer, const struct tally *tally, bool committed,
		     struct error *err);
	uint64_t due_ops; /* the tally of ops at which it wants a pause, or 0; it may change this */
};

#endif
