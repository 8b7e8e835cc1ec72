/* What happens while the device is mounted: --prepare, the timed command, --conclude, the metrics.
 */
#ifndef ROLLBACK_EXPERIMENT_PERFORMANCE_H
#define ROLLBACK_EXPERIMENT_PERFORMANCE_H

#include "lib/results/load.h"
#include "rollback/experiment/rig.h"
#include "rollback/experiment/schedule.h"
#include "rollback/experiment/stage.h"

/* Start with all zeros. */
struct performance {
	struct command_result steps[STEP_CONCLUDE + 1];
	bool ran[STEP_CONCLUDE + 1];
	double started; /* in seconds since 1970 */
	bool interrupted;
	struct strays strays;
	char failure[160]; /* why it is not to be counted; or empty */
	struct metrics metrics;
	struct json_object *conditions; /* as the command began, or NULL */
	struct load load;
	struct json_object *files; /* their layout at the end, or NULL */
};

/* Whatever it returns, no process that it started is left. A step that fails is no error. */
int perform(struct performance *performance, struct rig *rig, struct stage *stage, struct turn turn,
	    struct error *err);

/* Adds its keys to a run's @item. */
void performance_to_json(const struct performance *performance, struct json_object *item);

void performance_free(struct performance *performance);

#endif
