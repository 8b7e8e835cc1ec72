/* What all the runs of an experiment share: the device, the images, the tracer, the keeper. */
#ifndef ROLLBACK_EXPERIMENT_RIG_H
#define ROLLBACK_EXPERIMENT_RIG_H

#include "lib/dev/loop.h"
#include "rollback/experiment/keeper.h"
#include "rollback/experiment/lineup.h"
#include "rollback/experiment/share.h"
#include "rollback/metrics/relay.h"
#include "rollback/metrics/reported.h"
#include "rollback/undo/promotion.h"

/* Between runs, the device is claimed and equals the image @held, or the one that was saved. */
struct rig {
	const struct cli *cli;
	const struct experiment_args *args;
	struct lineup lineup;
	struct patterns patterns;

	struct baseline baseline;
	struct cache cache;
	uint32_t held;
	bool is_exact; /* false before the first restore, and after a rollback that failed */
	/* A file that is to be mounted, and the loop device that stands in for it meanwhile. */
	struct device *file;
	struct loop loop;
	const char *why_uncounted; /* why the device has no metrics; or NULL */

	struct promotion promotion; /* for --save */

	struct share share;
	struct metrics_file metrics_file;
	struct relay relay;
	struct keeper keeper;
	struct tracing tracing;
	uint32_t remedies; /* for the last run's trace */
	int stop_signal;   /* a request to stop, put off until the device is rolled back */
};

/* These three come in this order, on all zeros. The errors of the first are of usage. */
int rig_configure(struct rig *rig, const struct cli *cli, const struct experiment_args *args,
		  struct error *err);
/* Writes nothing to the device. */
int rig_open(struct rig *rig, struct error *err);
/* Brings the device to the image @first; with --assume-restored, from the one that it holds. */
int rig_load(struct rig *rig, uint32_t first, const struct schedule *schedule, struct error *err);

/* The first request to stop waits for the rollback; a second does not. */
void rig_put_off_stop(struct rig *rig);

/* The signal that has asked for a stop, put off or not; or 0. */
int rig_stop_signal(const struct rig *rig);

/* The first lets go of the device, the tracer and the keeper; the second of the images too. */
void rig_release(struct rig *rig);
void rig_close(struct rig *rig);

#endif
