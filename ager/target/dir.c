/* --dir: a directory in a file system that somebody else has mounted. */
#include "ager/target/kind.h"

#include <dirent.h>
#include <stdio.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#define MAX_SUBFOLDERS 10000

/* Where locks are not supported, the run goes ahead without one. */
static int enter_and_lock(struct target *target, const char *path, struct error *err)
{
	if (target_enter(target, path, err))
		return -1;
	if (flock(target->root_fd, LOCK_EX | LOCK_NB) && errno == EWOULDBLOCK)
		return error_set(err, EBUSY, "%s: another ager is at work there", path);
	return 0;
}

static int open_dir(struct target *target, enum target_use use, struct error *err)
{
	if (use == TARGET_LOOK ? target_enter(target, target->name, err) :
				 enter_and_lock(target, target->name, err))
		return -1;
	if (use != TARGET_LOOK && access(target->root, W_OK | X_OK))
		return error_errno(err, "%s: cannot make files there", target->name);
	if (mount_info_of(&target->host, target->root, err))
		return -1;
	target->format.type = target->host.type;
	if (target_measure(target, &target->host_space, err))
		return -1;
	if (!target->format.size_bytes)
		target->format.size_bytes = target->host_space.capacity_bytes;
	if (!target->format.size_bytes)
		return error_set(err, EINVAL, "%s: its file system reports no size; give --size",
				 target->name);
	return 0;
}

static bool is_empty(const char *path)
{
	DIR *dir = opendir(path);
	const struct dirent *entry;
	bool empty = dir != NULL;

	while (empty && (entry = readdir(dir)))
		empty = strcmp(entry->d_name, ".") == 0 || strcmp(entry->d_name, "..") == 0 ||
			strcmp(entry->d_name, "lost+found") == 0;
	if (dir)
		closedir(dir);
	return empty;
}

/* Among other files ours might clash with them, and the walk could not tell them apart. */
static int move_to_subfolder(struct target *target, struct error *err)
{
	char path[PATH_MAX + 32];

	for (int number = 1; number <= MAX_SUBFOLDERS; number++) {
		snprintf(path, sizeof(path), "%s/aged-%d", target->root, number);
		if (mkdir(path, 0777) == 0) {
			snprintf(target->notice, sizeof(target->notice),
				 "%s is not empty, so the aged files go in its new folder aged-%d",
				 target->name, number);
			return enter_and_lock(target, path, err);
		}
		if (errno != EEXIST)
			break;
	}
	return error_errno(err, "%s: cannot make the folder", path);
}

static int create_dir(struct target *target, const struct target_needs *needs, struct error *err)
{
	if (target_check_room(target, needs, err))
		return -1;
	return is_empty(target->root) ? 0 : move_to_subfolder(target, err);
}

const struct target_kind dir_target = {
	.open = open_dir,
	.create = create_dir,
};
