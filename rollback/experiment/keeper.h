/*
 * Running the user's command so that nothing it starts can outlive rollback. A small process, the
 * keeper, is the command's parent and adopts its orphans. When rollback ends, by SIGKILL too, the
 * keeper kills them all, which lets go of the mount and the device.
 */
#ifndef ROLLBACK_EXPERIMENT_KEEPER_H
#define ROLLBACK_EXPERIMENT_KEEPER_H

#include "lib/cli/cli.h"
#include "lib/base/processes.h"

/* All zeros is one that is not started. */
struct keeper {
	pid_t pid;
	int socket_fd;
};

/* How long what a command has left running may take to end by itself. */
#define STRAY_GRACE_SECONDS 1.0

enum step {
	STEP_PREPARE,
	STEP_COMMAND,
	STEP_CONCLUDE,
};

struct keeper_options {
	const char *const *argv;
	const char *prepare, *conclude; /* for sh -c, or NULL */
	bool divert_stdout;		/* to standard error */
	int stdout_fd, stderr_fd;	/* for the command itself, in place of that; or 0 */
	/* The keeper's last act, however rollback has ended; or NULL. */
	void (*tidy)(void *ctx);
	void *ctx;
};

/* What the command finds in its environment. */
struct command_setting {
	const char *device;
	const char *mount_point; /* or NULL */
	uint64_t run;
	const char *label, *metrics_path; /* or NULL */
};

struct command_result {
	int status; /* as a shell gives it: 128 plus the signal if it was killed */
	bool killed;
	double seconds;
	double cpu_seconds;	/* user and system, with those of the children that it waited for */
	uint64_t dirtied_bytes; /* by the same processes, on any disk, synced or not */
};

/* Processes that a command left running. */
struct strays {
	uint32_t count;
	struct process first;
	bool needed_kill;
};

/* Call this before any thread starts or any device is opened, since the keeper is a fork. */
int keeper_start(struct keeper *keeper, const struct keeper_options *options, struct error *err);

/* Runs one step. A stop request is passed on, and SIGKILL follows after five seconds. */
int keeper_run(const struct keeper *keeper, enum step step, const struct command_setting *setting,
	       struct command_result *result, struct error *err);

/* Whether all that the steps started has ended, or does within @seconds. */
bool keeper_await_all(const struct keeper *keeper, double seconds);

/* Ends what has not: by SIGTERM, and after five seconds by SIGKILL. */
void keeper_end_strays(const struct keeper *keeper, struct strays *strays);

void keeper_close(struct keeper *keeper);

/* Warns of @strays, if there are any. */
void strays_warn(const struct cli *cli, const struct strays *strays);

#endif
