/*
 * Where in a plan the file system is made to commit. Freed blocks can be used again only after a
 * commit, and buffered data gets its blocks at one, so these points decide the layout as much as
 * the operations do. Left to the kernel, they would follow the clock.
 */
#ifndef AGER_WORKLOAD_COMMITS_H
#define AGER_WORKLOAD_COMMITS_H

#include "ager/workload/workload.h"

/* A commit follows the operation that passes the first, and precedes one that would pass another.
 */
struct commit_rule {
	double share;	      /* of the space that was free at the last commit, taken since */
	uint64_t ops;	      /* since the last commit */
	uint64_t dirty_bytes; /* written to the page cache since; 0 where files do not grow so */
};

struct commit_plan {
	struct commit_rule rule;
	uint64_t count;	     /* of the commits so far */
	uint64_t room_bytes; /* for files, in an empty file system */
	uint64_t used_bytes; /* after the last operation */
	uint32_t round;	     /* its round */
	bool is_near_end;
	uint64_t nr_ops; /* since the last commit */

	/* Until the next. */
	uint64_t space_left_bytes, dirty_left_bytes;
	bool space_is_spent;
};

/* @workload is newly opened. */
void commit_plan_start(struct commit_plan *plan, const struct workload *workload,
		       const struct workload_goal *goal);

/* Whether a commit comes before @op, which @workload has just planned. Show it every one. */
bool commit_plan_step(struct commit_plan *plan, const struct workload *workload,
		      const struct op *op);

/* { share, ops, dirty_bytes, count } */
struct json_object *commit_plan_to_json(const struct commit_plan *plan);

#endif
