/* One repeat of an experiment: trace, mount, run the command, unmount, roll back. */
#ifndef ROLLBACK_EXPERIMENT_ROUND_H
#define ROLLBACK_EXPERIMENT_ROUND_H

#include "lib/frag/free_summary.h"
#include "rollback/experiment/keeper.h"
#include "rollback/live/choose.h"
#include "rollback/undo/undo.h"

struct mount_args {
	const char *folder; /* NULL leaves the raw device to the command */
	const char *options;
	bool trim;
};

/* What all rounds share. Between them, the device is claimed and equals the image. */
struct experiment {
	struct baseline baseline;
	struct keeper keeper;
	struct tracing tracing;
	uint32_t remedies; /* for the last round's trace */
	const struct mount_args *mount;
	int stop_signal; /* a request to stop, put off until the device is rolled back */
};

struct round {
	uint64_t number; /* from 1 */
	bool finished;	 /* the command ran, and the device was rolled back */
	struct command_result command;
	const char *tracer;
	struct dirty_set dirty; /* without its ranges, once the round is over */
	struct undo_result undo;
	bool has_free_before, has_free_after;
	struct free_summary free_before, free_after;
};

/*
 * Plays @round, of which only the number is set. Whatever goes wrong, it rolls back if it safely
 * can, and otherwise the error says so. A command that fails is no error here.
 */
int round_play(struct experiment *experiment, struct round *round, struct error *err);

#endif
