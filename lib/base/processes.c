#include "lib/base/processes.h"

#include <dirent.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lib/base/fdio.h"

/* From a line such as "71 (any (name) S 1 ...". False if the process has gone. */
static bool describe(pid_t pid, struct process *process)
{
	char path[32], text[2048];
	const char *name, *name_end;
	struct error ignored;

	snprintf(path, sizeof(path), "/proc/%d/stat", pid);
	if (read_small_file(path, text, sizeof(text), &ignored))
		return false;
	name = strchr(text, '(');
	name_end = strrchr(text, ')');
	if (!name || !name_end || strlen(name_end) < strlen(") S 1"))
		return false;
	process->pid = pid;
	process->parent = (pid_t)strtol(name_end + strlen(") S "), NULL, 10);
	snprintf(process->name, sizeof(process->name), "%.*s", (int)(name_end - name - 1),
		 name + 1);
	return true;
}

bool processes_search(process_fn *fn, void *ctx, struct process *found)
{
	DIR *proc = opendir("/proc");
	const pid_t self = getpid();
	const struct dirent *entry;
	bool ended = false;

	if (!proc)
		return false;
	while (!ended && (entry = readdir(proc))) {
		const pid_t pid = (pid_t)strtol(entry->d_name, NULL, 10);

		ended = pid > 0 && pid != self && describe(pid, found) && fn(ctx, found);
	}
	closedir(proc);
	return ended;
}

/* By the links alone: following one into a dead network mount would hang. */
bool process_writes_to(const struct process *process, const char *path)
{
	const struct dirent *entry;
	char text[PATH_MAX];
	bool writes = false;
	struct stat link;
	DIR *fds;

	snprintf(text, sizeof(text), "/proc/%d/fd", process->pid);
	fds = opendir(text);
	if (!fds)
		return false;
	while (!writes && (entry = readdir(fds))) {
		const ssize_t length = readlinkat(dirfd(fds), entry->d_name, text, sizeof(text));

		writes = length == (ssize_t)strlen(path) &&
			 memcmp(text, path, (size_t)length) == 0 &&
			 fstatat(dirfd(fds), entry->d_name, &link, AT_SYMLINK_NOFOLLOW) == 0 &&
			 (link.st_mode & S_IWUSR);
	}
	closedir(fds);
	return writes;
}
