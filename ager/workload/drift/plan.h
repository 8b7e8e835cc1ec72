/* The drift workload's plan: operations drawn from the mix, and those that hold the fullness. */
#ifndef AGER_WORKLOAD_DRIFT_PLAN_H
#define AGER_WORKLOAD_DRIFT_PLAN_H

#include "ager/workload/drift/dice.h"
#include "ager/workload/drift/mix.h"
#include "ager/workload/drift/population.h"

struct drift_args {
	const char *mix_path;
	enum file_choice choice;
	double spread, velocity;
	uint64_t median_bytes;
	double sigma;
	double fsync_share;
	double release_share;
	uint64_t fanout;
	uint64_t fstrim_ops;
};

/* The caller sets the first three. */
struct drift_plan {
	struct drift_args args;
	struct mix mix;
	struct workload_goal goal;

	struct dice dice;
	struct population all;
	uint64_t usual_files; /* about how many fill the file system */
	uint64_t max_files;
	uint64_t low_bytes; /* while less is in use, files are created */
	bool filling;	    /* for the first time */

	uint64_t nr_drawn[NR_OP_KINDS];
	uint64_t nr_filled;   /* files created to reach the fullness */
	uint64_t nr_released; /* and deleted to make room */
};

/* Queues the making of the folders. Release it with population_free(), even after a failure. */
int drift_plan_start(struct drift_plan *plan, struct error *err);

/* Queues at least one operation. */
int drift_plan_step(struct drift_plan *plan, struct error *err);

#endif
