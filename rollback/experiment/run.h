/* One run of an experiment: trace, mount, perform, unmount, and on to the next run's image. */
#ifndef ROLLBACK_EXPERIMENT_RUN_H
#define ROLLBACK_EXPERIMENT_RUN_H

#include "rollback/experiment/performance.h"
#include "rollback/undo/undo.h"

struct run {
	struct turn turn;
	bool finished; /* it was performed, and the device was rolled back */
	struct performance performance;
	const char *tracer;
	struct dirty_set dirty; /* without its ranges, once the run is over */
	struct undo_result undo;
	struct json_object *free_after;
	const char *switched_to; /* the label of the next image, if that is another */
	uint64_t switch_bytes;	 /* in which the two differ */
};

/*
 * Plays @run, of which only the turn is set, on the image that the device holds. It leaves the
 * image @next there, or the same one if the experiment cannot go on. Whatever goes wrong, it rolls
 * back if it safely can, and otherwise the error says so. A command that fails is no error here.
 * With --save, a run that succeeds is saved in place of being rolled back.
 */
int run_play(struct rig *rig, struct run *run, uint32_t next, struct error *err);

/* An item of "runs". */
struct json_object *run_to_json(const struct run *run, const struct rig *rig);

void run_free(struct run *run);

#endif
