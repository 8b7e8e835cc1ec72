/*
 * ager run --like. To the rest of a run it is a workload, though one that is built in a single go
 * and not planned an operation at a time.
 */
#ifndef AGER_LIKE_LIKE_H
#define AGER_LIKE_LIKE_H

#include "ager/exec/batch.h"
#include "ager/like/reference.h"
#include "ager/workload/workload.h"

/* Fails, with a complaint about usage, if an option was given that --like has no use for. */
int like_check_args(const struct cli *cli, struct error *err);

/* Puts --like's own default among the profile workload's @settings. */
int like_configure(const struct cli *cli, struct json_object *settings, struct error *err);

/*
 * @settings are the profile workload's. Sets the goal's fullness to what statfs is to say of the
 * twin. @reference must outlive the workload.
 */
int like_open(struct workload **out, const struct reference *reference,
	      const struct json_object *settings, struct workload_goal *goal, const struct cli *cli,
	      struct error *err);

/* Builds the twin in @target or, where @dry_run, only foretells it. */
int like_build(struct workload *workload, struct target *target, bool dry_run, struct tally *tally,
	       struct error *err);

#endif
