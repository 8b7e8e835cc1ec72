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

/* What the command finds in its environment. */
struct command_setting {
	const char *device;
	const char *mount_point; /* or NULL */
	uint64_t run;
};

struct command_result {
	int status; /* as a shell gives it: 128 plus the signal if it was killed */
	bool killed;
	double seconds;
};

/* Processes that a command left running. */
struct strays {
	uint32_t count;
	struct process first;
};

/*
 * Call this before any thread starts or any device is opened, since the keeper is a fork. With
 * @divert_stdout, the command's standard output goes to standard error.
 */
int keeper_start(struct keeper *keeper, const char *const *argv, bool divert_stdout,
		 struct error *err);

/* Runs the command once. A stop request is passed on, and SIGKILL follows after five seconds. */
int keeper_run(const struct keeper *keeper, const struct command_setting *setting,
	       struct command_result *result, struct error *err);

/* Gives what the command left running a second to end, then kills it and adds it to @strays. */
void keeper_end_strays(const struct keeper *keeper, struct strays *strays);

void keeper_close(struct keeper *keeper);

/* Warns of @strays, if there are any. */
void strays_warn(const struct cli *cli, const struct strays *strays);

#endif
