/* Running other programs, by argument vector and never through a shell. */
#ifndef LIB_BASE_SPAWN_H
#define LIB_BASE_SPAWN_H

#include <limits.h>
#include <sys/types.h>

#include "lib/base/error.h"

/* All zeros inherits everything. */
struct spawn_options {
	int stdin_fd, stdout_fd, stderr_fd; /* 0 to inherit */
	const char *const *environment;	    /* "NAME=value" additions, ending in NULL */
	bool own_group;			    /* lead a new process group */
};

/* Looks for @name in PATH and then in the sbin folders. Fails with ENOENT. */
int spawn_find(const char *name, char path[PATH_MAX], struct error *err);

/*
 * Starts @argv. A program that cannot be run is an error here, not an exit status. The child is
 * killed if the thread that started it dies, so that nothing holds a device after a SIGKILL.
 */
int spawn_start(pid_t *pid, const char *const *argv, const struct spawn_options *options,
		struct error *err);

/*
 * Waits for @pid and returns its status as a shell would: 128 plus the signal if it was killed.
 * A stop request is passed on to it, and followed by SIGKILL if it lingers for five seconds.
 */
int spawn_wait(pid_t pid);

/*
 * Runs @argv with no input. Any status but 0 is an error that quotes its complaint. If @output
 * is not NULL it receives the standard output as a string, which the caller frees.
 */
int spawn_run(const char *const *argv, const char *const *environment, char **output,
	      struct error *err);

/*
 * The same, for a step that should not be cut in half: the terminal's signals do not reach it, and
 * it has twenty seconds to finish before a stop request does.
 */
int spawn_run_whole(const char *const *argv, const char *const *environment, char **output,
		    struct error *err);

#endif
