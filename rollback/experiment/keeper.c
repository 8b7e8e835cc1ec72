#include "rollback/experiment/keeper.h"

#include <inttypes.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/signalfd.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "lib/base/clock.h"
#include "lib/base/fdio.h"
#include "lib/base/spawn.h"
#include "lib/base/stop.h"
#include "lib/cli/output.h"

#define COMMAND_GRACE_SECONDS 5.0
#define NR_VARIABLES 5
/* A process that had to be killed may leave children, which are due a SIGTERM of their own. */
#define NR_TERM_PHASES 2
#define MAX_TOLD 1024

enum request_kind {
	REQUEST_RUN,	    /* answered when the command ends */
	REQUEST_SIGNAL,	    /* not answered */
	REQUEST_AWAIT,	    /* answered when no process is left, or the time is up */
	REQUEST_END_STRAYS, /* answered when they are gone */
};

struct request {
	enum request_kind kind;
	enum step step;
	int signo;
	double seconds;
	char variables[NR_VARIABLES][PATH_MAX + 32]; /* an empty one is not set */
};

struct reply {
	bool failed;
	struct error err;
	struct command_result result;
	struct strays strays;
	bool is_alone;
};

/* The keeper's own state. */
struct charge {
	const struct keeper_options *options;
	int socket_fd;
	pid_t rollback_group;
	pid_t command; /* 0 between runs */
	double started_seconds;
};

static bool send_message(int fd, const void *message, size_t size_bytes)
{
	return TEMP_FAILURE_RETRY(send(fd, message, size_bytes, MSG_NOSIGNAL)) > 0;
}

static bool receive_message(int fd, void *message, size_t size_bytes)
{
	return TEMP_FAILURE_RETRY(recv(fd, message, size_bytes, 0)) == (ssize_t)size_bytes;
}

/*
 * The command belongs in rollback's process group, where the terminal reaches it. The keeper stays
 * out of it, to survive a SIGKILL to the group. A group from outside our PID namespace reads as 0,
 * and could not be joined again.
 */
static void join_rollback_group(const struct charge *charge, bool join)
{
	if (charge->rollback_group)
		setpgid(0, join ? charge->rollback_group : 0);
}

static void launch(struct charge *charge, const struct request *request)
{
	const char *environment[NR_VARIABLES + 1] = { 0 };
	const struct keeper_options *given = charge->options;
	const char *const script[] = {
		"sh", "-c", request->step == STEP_PREPARE ? given->prepare : given->conclude, NULL
	};
	struct spawn_options options = {
		.stdout_fd = given->divert_stdout ? STDERR_FILENO : 0,
		.environment = environment,
	};
	struct reply reply = { 0 };

	for (size_t i = 0, count = 0; i < NR_VARIABLES; i++)
		if (*request->variables[i])
			environment[count++] = request->variables[i];
	if (request->step == STEP_COMMAND && given->stdout_fd) {
		options.stdout_fd = given->stdout_fd;
		options.stderr_fd = given->stderr_fd;
	}
	join_rollback_group(charge, true);
	charge->started_seconds = clock_seconds();
	reply.failed =
		spawn_start(&charge->command, request->step == STEP_COMMAND ? given->argv : script,
			    &options, &reply.err) != 0;
	join_rollback_group(charge, false);
	if (reply.failed) {
		charge->command = 0;
		send_message(charge->socket_fd, &reply, sizeof(reply));
	}
}

static double seconds_in(struct timeval time)
{
	return (double)time.tv_sec + (double)time.tv_usec / 1e6;
}

/* Returns whether any child is still running. */
static bool reap(struct charge *charge)
{
	struct reply reply = { 0 };
	struct rusage usage;
	int status;
	pid_t pid;

	while ((pid = wait4(-1, &status, WNOHANG, &usage)) > 0) {
		if (pid != charge->command)
			continue;
		reply.result = (struct command_result){
			.status =
				WIFSIGNALED(status) ? 128 + WTERMSIG(status) : WEXITSTATUS(status),
			.killed = WIFSIGNALED(status),
			.seconds = clock_seconds() - charge->started_seconds,
			.cpu_seconds = seconds_in(usage.ru_utime) + seconds_in(usage.ru_stime),
			.dirtied_bytes = (uint64_t)usage.ru_oublock * 512,
		};
		charge->command = 0;
		send_message(charge->socket_fd, &reply, sizeof(reply));
	}
	return pid == 0;
}

/* Only a child is safe to kill: its id cannot pass to another process until we have waited. */
static bool kill_if_child(void *ctx, const struct process *process)
{
	uint32_t *count = ctx;

	*count += process->parent == getpid() && kill(process->pid, SIGKILL) == 0;
	return false;
}

/* Returns whether there were any. Their own children become ours. */
static bool kill_children(void)
{
	struct process last;
	uint32_t count = 0;

	processes_search(kill_if_child, &count, &last);
	for (uint32_t i = 0; i < count; i++)
		TEMP_FAILURE_RETRY(wait(NULL));
	return count;
}

static void kill_descendants(struct charge *charge)
{
	while (reap(charge) && kill_children())
		continue;
}

struct telling {
	struct strays *strays;
	pid_t told[MAX_TOLD];
	size_t nr_told;
};

/* Once each: many programs take a second SIGTERM as the order to skip their clean-up. */
static bool tell_if_child(void *ctx, const struct process *process)
{
	struct telling *telling = ctx;

	if (process->parent != getpid() || telling->nr_told == MAX_TOLD)
		return false;
	for (size_t i = 0; i < telling->nr_told; i++)
		if (telling->told[i] == process->pid)
			return false;
	telling->told[telling->nr_told++] = process->pid;
	if (!telling->strays->count++)
		telling->strays->first = *process;
	kill(process->pid, SIGTERM);
	kill(process->pid, SIGCONT);
	return false;
}

/* Nobody is left to wait for once rollback has gone. */
static bool pause_briefly(const struct charge *charge)
{
	struct pollfd gone = { charge->socket_fd, POLLRDHUP, 0 };

	return poll(&gone, 1, 5) <= 0;
}

static void end_strays(struct charge *charge)
{
	struct reply reply = { 0 };
	struct telling telling = { .strays = &reply.strays };
	struct process last;

	for (uint32_t phase = 0; phase < NR_TERM_PHASES && reap(charge); phase++) {
		const double deadline = clock_seconds() + COMMAND_GRACE_SECONDS;

		do
			processes_search(tell_if_child, &telling, &last);
		while (pause_briefly(charge) && reap(charge) && clock_seconds() < deadline);
		if (reap(charge) && kill_children())
			reply.strays.needed_kill = true;
	}
	kill_descendants(charge);
	send_message(charge->socket_fd, &reply, sizeof(reply));
}

static void await_all(struct charge *charge, double seconds)
{
	const double deadline = clock_seconds() + seconds;
	struct reply reply = { 0 };

	do
		reply.is_alone = !reap(charge);
	while (!reply.is_alone && clock_seconds() < deadline && pause_briefly(charge));
	send_message(charge->socket_fd, &reply, sizeof(reply));
}

/* Returns false once rollback has gone. */
static bool serve_request(struct charge *charge)
{
	struct request request;

	if (!receive_message(charge->socket_fd, &request, sizeof(request)))
		return false;
	if (request.kind == REQUEST_RUN)
		launch(charge, &request);
	else if (request.kind == REQUEST_AWAIT)
		await_all(charge, request.seconds);
	else if (request.kind == REQUEST_END_STRAYS)
		end_strays(charge);
	else if (charge->command)
		kill(charge->command, request.signo);
	return true;
}

static void keep(struct charge *charge)
{
	struct pollfd waits[] = { { charge->socket_fd, POLLIN, 0 }, { -1, POLLIN, 0 } };
	struct signalfd_siginfo info;
	sigset_t child_ended;

	/* Under another name, it survives a `killall -9 rollback`. */
	prctl(PR_SET_NAME, "agekit-keeper");
	prctl(PR_SET_CHILD_SUBREAPER, 1);
	join_rollback_group(charge, false);
	signal(SIGCHLD, SIG_DFL);
	sigemptyset(&child_ended);
	sigaddset(&child_ended, SIGCHLD);
	sigprocmask(SIG_BLOCK, &child_ended, NULL);
	waits[1].fd = signalfd(-1, &child_ended, SFD_CLOEXEC);
	while (waits[1].fd >= 0 && TEMP_FAILURE_RETRY(poll(waits, ARRAY_SIZE(waits), -1)) > 0) {
		if (waits[1].revents && read(waits[1].fd, &info, sizeof(info)) > 0)
			reap(charge);
		if (waits[0].revents && !serve_request(charge))
			break;
	}
	kill_descendants(charge);
	if (charge->options->tidy)
		charge->options->tidy(charge->options->ctx);
}

int keeper_start(struct keeper *keeper, const struct keeper_options *options, struct error *err)
{
	struct charge charge = { options, .rollback_group = getpgrp() };
	const char *const *argv = options->argv;
	char path[PATH_MAX];
	int ends[2];
	pid_t pid;

	/* A path may lead into the file system that is yet to be mounted. */
	if (!strchr(argv[0], '/') && spawn_find(argv[0], path, err))
		return -1;
	if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends))
		return error_errno(err, "%s: cannot run", argv[0]);
	pid = fork();
	if (pid == 0) {
		close(ends[0]);
		charge.socket_fd = ends[1];
		keep(&charge);
		_exit(0);
	}
	if (pid < 0) {
		error_errno(err, "%s: cannot run", argv[0]);
		close(ends[0]);
	} else {
		*keeper = (struct keeper){ pid, ends[0] };
	}
	close(ends[1]);
	return pid < 0 ? -1 : 0;
}

static void await_command(const struct keeper *keeper)
{
	struct pollfd answered = { keeper->socket_fd, POLLIN, 0 };
	struct request request = { .kind = REQUEST_SIGNAL };
	double deadline = 0;

	while (poll(&answered, 1, 100) <= 0) {
		if (!stop_signal() || clock_seconds() < deadline)
			continue;
		request.signo = request.signo ? SIGKILL : stop_signal();
		send_message(keeper->socket_fd, &request, sizeof(request));
		deadline = clock_seconds() + COMMAND_GRACE_SECONDS;
	}
}

int keeper_run(const struct keeper *keeper, enum step step, const struct command_setting *setting,
	       struct command_result *result, struct error *err)
{
	struct request request = { .kind = REQUEST_RUN, .step = step };
	const size_t size_bytes = sizeof(*request.variables);
	char absolute[PATH_MAX];
	struct reply reply;

	/* The command may change its folder. */
	snprintf(request.variables[0], size_bytes, "ROLLBACK_DEVICE=%s",
		 *setting->device != '/' && realpath(setting->device, absolute) ? absolute :
										  setting->device);
	snprintf(request.variables[1], size_bytes, "ROLLBACK_MOUNT=%s",
		 setting->mount_point ? setting->mount_point : "");
	snprintf(request.variables[2], size_bytes, "ROLLBACK_RUN=%" PRIu64, setting->run);
	if (setting->label)
		snprintf(request.variables[3], size_bytes, "ROLLBACK_LABEL=%s", setting->label);
	if (setting->metrics_path)
		snprintf(request.variables[4], size_bytes, "ROLLBACK_METRICS=%s",
			 setting->metrics_path);
	if (send_message(keeper->socket_fd, &request, sizeof(request)))
		await_command(keeper);
	if (!receive_message(keeper->socket_fd, &reply, sizeof(reply)))
		return error_set(err, ECHILD, "the command's parent process was killed");
	if (reply.failed) {
		*err = reply.err;
		return -1;
	}
	*result = reply.result;
	return 0;
}

static bool ask(const struct keeper *keeper, const struct request *request, struct reply *reply)
{
	return send_message(keeper->socket_fd, request, sizeof(*request)) &&
	       receive_message(keeper->socket_fd, reply, sizeof(*reply));
}

bool keeper_await_all(const struct keeper *keeper, double seconds)
{
	const struct request request = { .kind = REQUEST_AWAIT, .seconds = seconds };
	struct reply reply;

	return ask(keeper, &request, &reply) && reply.is_alone;
}

void keeper_end_strays(const struct keeper *keeper, struct strays *strays)
{
	const struct request request = { .kind = REQUEST_END_STRAYS };
	struct reply reply;

	*strays = ask(keeper, &request, &reply) ? reply.strays : (struct strays){ 0 };
}

void keeper_close(struct keeper *keeper)
{
	if (!keeper->pid)
		return;
	fd_close(&keeper->socket_fd);
	TEMP_FAILURE_RETRY(waitpid(keeper->pid, NULL, 0));
	keeper->pid = 0;
}

void strays_warn(const struct cli *cli, const struct strays *strays)
{
	if (strays->count)
		cli_warn(cli, "killed what the command left running: process %d (%s)%s, by %s",
			 strays->first.pid, strays->first.name,
			 strays->count > 1 ? " and others" : "",
			 strays->needed_kill ? "SIGKILL, as SIGTERM did not do" : "SIGTERM");
}
