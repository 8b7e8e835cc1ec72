/* The order of an experiment's runs. A round runs every image once. */
#ifndef ROLLBACK_EXPERIMENT_SCHEDULE_H
#define ROLLBACK_EXPERIMENT_SCHEDULE_H

#include "rollback/experiment/args.h"

enum turn_kind {
	TURN_COUNTED,
	TURN_WARMUP,
	/* --files measures each image in a mount of its own, which leaves the runs' caches cold. */
	TURN_SURVEY,
};

struct turn {
	enum turn_kind kind;
	uint32_t image;
	uint32_t round; /* from 1, among those of its kind */
};

/* All zeros is an empty one. */
struct schedule {
	struct turn *turns;
	size_t count, capacity;
};

typedef bool turn_done_fn(const void *ctx, uint32_t image, uint32_t round);

/*
 * Leaves out the counted turns that are @done, and then the warm-ups that nothing would follow.
 * A round's order depends on the seed and its number alone.
 */
int schedule_make(struct schedule *schedule, const struct experiment_args *args, uint32_t nr_images,
		  turn_done_fn *done, const void *ctx, struct error *err);

void schedule_free(struct schedule *schedule);

#endif
