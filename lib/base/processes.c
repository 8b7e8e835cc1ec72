#include "lib/base/processes.h"

#include <dirent.h>
#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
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

struct file_id {
	dev_t devno;
	uint64_t inode;
	bool any_use; /* of any file on @devno, and not only for writing */
};

/* AT_STATX_DONT_SYNC: a link may lead into a dead network mount, which would hang. */
static bool leads_to(int folder_fd, const char *link, const struct file_id *file)
{
	struct statx st;

	if (statx(folder_fd, link, AT_STATX_DONT_SYNC, STATX_TYPE | STATX_INO, &st))
		return false;
	if (file->any_use)
		return makedev(st.stx_dev_major, st.stx_dev_minor) == file->devno;
	if (S_ISBLK(st.stx_mode))
		return !file->inode && makedev(st.stx_rdev_major, st.stx_rdev_minor) == file->devno;
	return st.stx_ino == file->inode &&
	       makedev(st.stx_dev_major, st.stx_dev_minor) == file->devno;
}

/* In both folders, a link's own mode tells how its file was opened. */
static bool has_link(pid_t pid, const char *folder, const struct file_id *file)
{
	const struct dirent *entry;
	bool found = false;
	struct stat link;
	char path[64];
	DIR *links;

	snprintf(path, sizeof(path), "/proc/%d/%s", pid, folder);
	links = opendir(path);
	if (!links)
		return false;
	while (!found && (entry = readdir(links)))
		found = fstatat(dirfd(links), entry->d_name, &link, AT_SYMLINK_NOFOLLOW) == 0 &&
			(file->any_use || (link.st_mode & S_IWUSR)) &&
			leads_to(dirfd(links), entry->d_name, file);
	closedir(links);
	return found;
}

/* A line of its maps is such as "7f00-7f10 rw-s 00000000 00:1c 1043 /name". */
static bool maps_inode_shared(pid_t pid, uint64_t inode)
{
	char path[32], number[32], line[PATH_MAX + 128];
	bool found = false;
	FILE *maps;

	snprintf(path, sizeof(path), "/proc/%d/maps", pid);
	snprintf(number, sizeof(number), " %" PRIu64 " ", inode);
	maps = fopen(path, "re");
	if (!maps)
		return false;
	while (!found && fgets(line, sizeof(line), maps))
		found = strstr(line, "s ") && strstr(line, number);
	fclose(maps);
	return found;
}

static bool writes_to(void *ctx, const struct process *process)
{
	const struct file_id *file = ctx;

	return has_link(process->pid, "fd", file) ||
	       (file->inode && maps_inode_shared(process->pid, file->inode) &&
		has_link(process->pid, "map_files", file));
}

bool processes_find_writer(dev_t devno, uint64_t inode, struct process *found)
{
	struct file_id file = { devno, inode, false };

	return processes_search(writes_to, &file, found);
}

static bool uses(void *ctx, const struct process *process)
{
	char folder[32];

	snprintf(folder, sizeof(folder), "/proc/%d/cwd", process->pid);
	return leads_to(AT_FDCWD, folder, ctx) || has_link(process->pid, "fd", ctx);
}

bool processes_find_user(dev_t devno, struct process *found)
{
	struct file_id any_file = { devno, 0, true };

	return processes_search(uses, &any_file, found);
}
