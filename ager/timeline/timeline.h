/*
 * --timeline: JSON Lines of how the free space and the latencies change during a run, for fragstat
 * report to plot. docs/methods.md has the format.
 */
#ifndef AGER_TIMELINE_TIMELINE_H
#define AGER_TIMELINE_TIMELINE_H

#include "ager/exec/observer.h"
#include "ager/workload/workload.h"

struct timeline_args {
	const char *path; /* NULL for no timeline */
	uint64_t interval_ops;
	bool grep;
	const char *unaged; /* a device; never remembered, since its name may pass to another */
	bool may_end_early; /* a sitting was killed while it saved, perhaps before the timeline */
};

extern const struct cli_option timeline_options[];

/* Fills in what the command line left out from the @settings of an earlier sitting, if any. */
int timeline_recall(struct timeline_args *args, const struct json_object *settings,
		    struct error *err);

/* Notes @args in @settings for the next sitting. */
void timeline_remember(const struct timeline_args *args, struct json_object *settings);

/* What a timeline watches. All must outlive it. */
struct timeline_subject {
	const struct cli *cli; /* for warnings */
	const char *workload_name;
	const struct workload_goal *goal;
	struct workload *const *workload; /* may be replaced until timeline_start() */
	struct target *target;
	const struct tally *tally;
};

struct timeline;

/*
 * Opens the file, which appears when it is finished. With @resuming, one that ends where the tally
 * stands is carried on. Any other existing file is refused unless @force.
 */
int timeline_open(struct timeline **out, const struct timeline_args *args,
		  const struct timeline_subject *subject, bool resuming, bool force,
		  struct error *err);

/* The rest do nothing if @timeline is NULL. */

/* Once the target is mounted. */
struct observer *timeline_start(struct timeline *timeline);

/* Takes the last sample, with the target still mounted, at the @fullness that the summary has. */
int timeline_end(struct timeline *timeline, double fullness, struct error *err);

/* Adds the latencies of the whole run to its @result. */
void timeline_report(const struct timeline *timeline, struct json_object *result);

/* Adds the run's @result, and commits the file. */
int timeline_finish(struct timeline *timeline, struct json_object *result, struct error *err);

void timeline_close(struct timeline *timeline);

#endif
