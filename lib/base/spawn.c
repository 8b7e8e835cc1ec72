#include "lib/base/spawn.h"

#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "lib/base/clock.h"
#include "lib/base/fdio.h"
#include "lib/base/stop.h"

#define GRACE_SECONDS 5.0
#define WHOLE_RUN_PATIENCE_SECONDS 20.0
#define COMPLAINT_BYTES 400

static bool search(const char *folders, const char *name, char path[PATH_MAX])
{
	while (folders && *folders) {
		const size_t length = strcspn(folders, ":");
		struct stat st;

		if (length &&
		    snprintf(path, PATH_MAX, "%.*s/%s", (int)length, folders, name) < PATH_MAX &&
		    stat(path, &st) == 0 && S_ISREG(st.st_mode) && access(path, X_OK) == 0)
			return true;
		folders += length + (folders[length] == ':');
	}
	return false;
}

int spawn_find(const char *name, char path[PATH_MAX], struct error *err)
{
	if (strchr(name, '/')) {
		snprintf(path, PATH_MAX, "%s", name);
		return access(path, X_OK) ? error_errno(err, "%s: cannot run", name) : 0;
	}
	if (search(getenv("PATH"), name, path) ||
	    search("/usr/local/sbin:/usr/sbin:/sbin", name, path))
		return 0;
	return error_set(err, ENOENT, "%s: command not found", name);
}

static size_t count_strings(const char *const *strings)
{
	size_t count = 0;

	while (strings && strings[count])
		count++;
	return count;
}

/* Built before the fork: the child of a threaded program may not allocate. */
static const char **merge_environment(const char *const *additions)
{
	const size_t nr_added = count_strings(additions);
	const size_t nr_old = count_strings((const char *const *)environ);
	const char **merged = calloc(nr_added + nr_old + 1, sizeof(*merged));
	size_t count = nr_added;

	if (!merged)
		return NULL;
	for (size_t i = 0; i < nr_added; i++)
		merged[i] = additions[i];
	for (size_t i = 0; i < nr_old; i++) {
		const size_t key_length = strcspn(environ[i], "=") + 1;
		bool replaced = false;

		for (size_t j = 0; j < nr_added; j++)
			replaced |= strncmp(environ[i], additions[j], key_length) == 0;
		if (!replaced)
			merged[count++] = environ[i];
	}
	return merged;
}

/* In the child. Returns only on failure. */
static void become(const char *path, const char *const *argv, const char *const *environment,
		   const struct spawn_options *options, pid_t parent)
{
	const int fds[] = { options->stdin_fd, options->stdout_fd, options->stderr_fd };
	sigset_t none;

	sigemptyset(&none);
	if (sigprocmask(SIG_SETMASK, &none, NULL) || prctl(PR_SET_PDEATHSIG, SIGKILL) ||
	    getppid() != parent || (options->own_group && setpgid(0, 0)))
		return;
	for (int target = 0; target < 3; target++)
		if (fds[target] > 0 && dup2(fds[target], target) < 0)
			return;
	/* Unlike execve(), this also runs a script that has no #! line. */
	execvpe(path, (char *const *)argv, (char *const *)environment);
}

int spawn_start(pid_t *pid, const char *const *argv, const struct spawn_options *options,
		struct error *err)
{
	const pid_t parent = getpid();
	const char **environment;
	char path[PATH_MAX];
	int report[2], code = 0;

	if (spawn_find(argv[0], path, err))
		return -1;
	if (pipe2(report, O_CLOEXEC))
		return error_errno(err, "%s: cannot run", argv[0]);
	environment = merge_environment(options->environment);
	*pid = environment ? fork() : -1;
	if (*pid == 0) {
		become(path, argv, environment, options, parent);
		code = errno;
		_exit(write(report[1], &code, sizeof(code)) < 0 ? 126 : 127);
	}
	if (*pid < 0)
		code = errno;
	close(report[1]);
	if (*pid > 0 && TEMP_FAILURE_RETRY(read(report[0], &code, sizeof(code))) > 0)
		spawn_wait(*pid);
	close(report[0]);
	free(environment);
	errno = code;
	return code ? error_errno(err, "%s: cannot run", argv[0]) : 0;
}

/* A stop request reaches the child only after @patience_seconds. */
static int wait_for(pid_t pid, double patience_seconds)
{
	/* The pidfd wakes us the moment that the child ends, which callers time. */
	struct pollfd ended = { .fd = (int)syscall(SYS_pidfd_open, pid, 0), .events = POLLIN };
	const pid_t addressee = getpgid(pid) == pid ? -pid : pid;
	double deadline = 0;
	bool told = false;
	int status = 0;
	pid_t reaped;

	while ((reaped = waitpid(pid, &status, WNOHANG)) == 0) {
		if (stop_signal() && deadline == 0)
			deadline = clock_seconds() + patience_seconds;
		if (deadline > 0 && clock_seconds() >= deadline) {
			kill(addressee, told ? SIGKILL : stop_signal());
			deadline += GRACE_SECONDS;
			told = true;
		}
		poll(&ended, 1, ended.fd < 0 ? 1 : 100);
	}
	fd_close(&ended.fd);
	if (reaped < 0)
		return 127;
	return WIFSIGNALED(status) ? 128 + WTERMSIG(status) : WEXITSTATUS(status);
}

int spawn_wait(pid_t pid)
{
	return wait_for(pid, 0);
}

static int read_capture(int fd, const char *name, char **text, struct error *err)
{
	const off_t end = lseek(fd, 0, SEEK_END);
	const size_t length = end < 0 ? 0 : (size_t)end;

	*text = calloc(1, length + 1);
	if (!*text)
		return error_no_memory(err);
	if (fd_read_at(fd, name, *text, length, 0, err) == 0)
		return 0;
	free(*text);
	*text = NULL;
	return -1;
}

/* The start of what the program said, on one line and without its usage text. */
static int complain(const char *name, int status, int capture_fd, struct error *err)
{
	char *text, *usage;
	size_t length = 0;

	if (stop_check(err) || read_capture(capture_fd, name, &text, err))
		return -1;
	usage = strcasestr(text, "usage:");
	if (usage && usage != text)
		*usage = '\0';
	for (const char *at = text; *at && length < COMPLAINT_BYTES; at++) {
		if (!strchr(" \t\r\n", *at))
			text[length++] = *at;
		else if (length && text[length - 1] != ' ')
			text[length++] = ' ';
	}
	text[length - (length && text[length - 1] == ' ')] = '\0';
	error_set(err, ECHILD, "%s failed with status %d%s%s", name, status, *text ? ": " : "",
		  text);
	free(text);
	return -1;
}

static int run(const char *const *argv, const char *const *environment, double patience_seconds,
	       char **output, struct error *err)
{
	struct spawn_options options = {
		.stdin_fd = open("/dev/null", O_RDONLY | O_CLOEXEC),
		.stdout_fd = memfd_create("stdout", MFD_CLOEXEC),
		.stderr_fd = memfd_create("stderr", MFD_CLOEXEC),
		.environment = environment,
		.own_group = patience_seconds > 0,
	};
	int ret = -1, status;
	pid_t pid;

	if (options.stdin_fd < 0 || options.stdout_fd < 0 || options.stderr_fd < 0) {
		error_errno(err, "%s: cannot run", argv[0]);
		goto out;
	}
	if (spawn_start(&pid, argv, &options, err))
		goto out;
	status = wait_for(pid, patience_seconds);
	if (status)
		complain(argv[0], status,
			 lseek(options.stderr_fd, 0, SEEK_END) > 0 ? options.stderr_fd :
								     options.stdout_fd,
			 err);
	else
		ret = output ? read_capture(options.stdout_fd, argv[0], output, err) : 0;
out:
	fd_close(&options.stdin_fd);
	fd_close(&options.stdout_fd);
	fd_close(&options.stderr_fd);
	return ret;
}

int spawn_run(const char *const *argv, const char *const *environment, char **output,
	      struct error *err)
{
	return run(argv, environment, 0, output, err);
}

int spawn_run_whole(const char *const *argv, const char *const *environment, char **output,
		    struct error *err)
{
	return run(argv, environment, WHOLE_RUN_PATIENCE_SECONDS, output, err);
}
