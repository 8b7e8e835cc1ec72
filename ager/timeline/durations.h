/* How long the operations and the commits took: since the last sample, and over the whole run. */
#ifndef AGER_TIMELINE_DURATIONS_H
#define AGER_TIMELINE_DURATIONS_H

#include "ager/timeline/latency.h"
#include "ager/workload/op.h"
#include "lib/base/parallel.h"

/* All zeros is none. Only the pages that are used take memory. */
struct durations {
	struct latencies recent[PARALLEL_MAX_THREADS][NR_OP_KINDS];
	bool has_worked[PARALLEL_MAX_THREADS];
	struct latencies recent_commits;
	struct latencies all[NR_OP_KINDS], all_commits;
};

/* No two threads may share a @worker. */
void durations_add(struct durations *durations, uint32_t worker, enum op_kind kind,
		   uint64_t nanoseconds);

/* Puts the recent ones into @sample, as "latency" and "commit", and adds them to the run's. */
void durations_put_recent(struct durations *durations, struct json_object *sample);

/* The run's: for each kind of operation, and for "commit", what latencies_to_json() gives. */
struct json_object *durations_table(const struct durations *durations);

/* The run's again, with every bin, so that the next sitting can go on from them. */
struct json_object *durations_save(const struct durations *durations);

/* In place of the run's. With a NULL @json it only empties them. */
int durations_load(struct durations *durations, const struct json_object *json, struct error *err);

#endif
