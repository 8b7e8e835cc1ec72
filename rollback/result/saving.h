/*
 * -o FILE: the whole result, and --resume, which reads it back. Every run is on the disk before the
 * next begins. To rewrite a large FILE after each of many short runs would take quadratic time, so
 * those go to a journal beside it until the next rewrite.
 */
#ifndef ROLLBACK_RESULT_SAVING_H
#define ROLLBACK_RESULT_SAVING_H

#include "rollback/experiment/rig.h"
#include "rollback/result/journal.h"
#include "rollback/result/result.h"

/* More might not fit in what can be read back. */
#define MAX_SAVED_RUNS 10000

struct saving {
	struct journal journal;
	bool exists;	     /* FILE does, and is ours to replace */
	uint64_t size_bytes; /* of FILE, as we last wrote it */
	double next_rewrite; /* by clock_seconds() */
};

/* Refuses a file that cannot or must not be written. With --resume, adopts the runs in it. */
int saving_begin(struct saving *saving, struct result *result, const struct rig *rig,
		 struct error *err);

/* Saves that run, which is the latest of @result. */
int saving_add_run(struct saving *saving, struct result *result, uint32_t image, uint32_t round,
		   struct error *err);

/* Analyses @result, and leaves all of it in FILE. */
int saving_finish(struct saving *saving, struct result *result, struct error *err);

#endif
