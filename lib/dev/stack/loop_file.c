#include "lib/dev/stack/loop_file.h"

#include <dirent.h>
#include <fcntl.h>
#include <libmount.h>
#include <linux/loop.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lib/base/clock.h"
#include "lib/base/fdio.h"
#include "lib/base/processes.h"
#include "lib/dev/stack/disk.h"
#include "lib/dev/sysfs.h"

#define MAX_DEPTH 32
#define MAX_NAMESPACES 256
/* The kernel's fixed number for the PID namespace from which every process can be seen. */
#define FIRST_PID_NAMESPACE 0xeffffffcU

/* Returns 0, or an errno value. */
static int ask_driver(struct loop_file *file, dev_t loop)
{
	struct loop_info64 info = { 0 };
	int fd = disk_open(loop, O_RDONLY);
	const int code = fd < 0 || ioctl(fd, LOOP_GET_STATUS64, &info) ? errno : 0;

	fd_close(&fd);
	if (!code) {
		file->devno = info.lo_rdevice ? info.lo_rdevice : info.lo_device;
		file->inode = info.lo_rdevice ? 0 : info.lo_inode;
		file->offset_bytes = info.lo_offset;
	}
	return code;
}

/* Without the right to open the loop device, the hint is believed if it leads to a fitting file. */
static bool follow_hint(struct loop_file *file, dev_t loop)
{
	struct error ignored;
	uint64_t nr_sectors;
	struct stat st;

	if (stat(file->hint, &st) || sysfs_read_number(loop, "size", &nr_sectors, &ignored))
		return false;
	file->devno = S_ISBLK(st.st_mode) ? st.st_rdev : st.st_dev;
	file->inode = S_ISBLK(st.st_mode) ? 0 : st.st_ino;
	return !file->inode || range_fits(file->offset_bytes, nr_sectors * KERNEL_SECTOR_BYTES,
					  (uint64_t)st.st_size);
}

bool loop_file_of(struct loop_file *file, dev_t loop)
{
	struct error ignored;
	int code;

	if (sysfs_read_number(loop, "loop/offset", &file->offset_bytes, &ignored))
		return false;
	if (sysfs_read(loop, "loop/backing_file", file->hint, sizeof(file->hint), &ignored))
		*file->hint = '\0';
	code = ask_driver(file, loop);
	file->is_known = !code || follow_hint(file, loop);
	/* It may have been detached meanwhile. */
	return !code || (code != ENXIO && *file->hint);
}

struct search {
	const struct loop_file *file;
	char *path;
	enum file_sight sight;
	double deadline;
	struct {
		ino_t mounts, root;
	} seen[MAX_NAMESPACES];
	size_t nr_seen;
};

/* AT_STATX_DONT_SYNC: the path may lead into a dead network mount, which would hang. */
static bool is_on_file_system(const struct search *search, const char *path, struct statx *st)
{
	return statx(AT_FDCWD, path, AT_STATX_DONT_SYNC | AT_SYMLINK_NOFOLLOW | AT_NO_AUTOMOUNT,
		     STATX_TYPE | STATX_INO, st) == 0 &&
	       makedev(st->stx_dev_major, st->stx_dev_minor) == search->file->devno;
}

static bool try_path(struct search *search, const char *path)
{
	struct statx st;

	if (!is_on_file_system(search, path, &st) || st.stx_ino != search->file->inode)
		return false;
	memccpy(search->path, path, '\0', PATH_MAX);
	search->sight = FILE_FOUND;
	return true;
}

static bool walk(struct search *search, const char *folder, uint32_t depth)
{
	const struct dirent *entry;
	bool found = false;
	struct statx st;
	DIR *entries;

	if (depth > MAX_DEPTH || !is_on_file_system(search, folder, &st))
		return false;
	entries = opendir(folder);
	if (!entries)
		return false;
	while (!found && clock_seconds() < search->deadline && (entry = readdir(entries))) {
		char path[PATH_MAX];

		if (strcmp(entry->d_name, ".") == 0 || strcmp(entry->d_name, "..") == 0 ||
		    snprintf(path, sizeof(path), "%s/%s", folder, entry->d_name) >= PATH_MAX)
			continue;
		found = entry->d_type == DT_DIR ?
				walk(search, path, depth + 1) :
				entry->d_ino == search->file->inode && try_path(search, path);
	}
	closedir(entries);
	return found;
}

/* Btrfs gives each subvolume a number of its own, which the table of mounts does not show. */
static bool may_hold(struct libmnt_fs *mount, const struct loop_file *file)
{
	return mnt_fs_get_devno(mount) == file->devno ||
	       (!major(file->devno) && mnt_fs_match_fstype(mount, "btrfs"));
}

/* Other mounts are left alone: a look counts as a use, and another run may be watching for one. */
static bool search_mount(struct search *search, const char *root, struct libmnt_fs *mount)
{
	char path[PATH_MAX];
	struct statx st;

	if (!may_hold(mount, search->file))
		return false;
	snprintf(path, sizeof(path), "%s%s", root, mnt_fs_get_target(mount));
	if (!is_on_file_system(search, path, &st)) {
		if (search->sight == FILE_OUT_OF_REACH)
			search->sight = FILE_HIDDEN;
		return false;
	}
	if (search->sight != FILE_ON_MOUNT)
		memcpy(search->path, path, sizeof(path));
	search->sight = FILE_ON_MOUNT;
	return try_path(search, path) || walk(search, path, 0);
}

static bool is_new_view(struct search *search, const char *process)
{
	struct stat mounts, root;
	char path[64];

	snprintf(path, sizeof(path), "%s/ns/mnt", process);
	if (stat(path, &mounts))
		goto unseen;
	snprintf(path, sizeof(path), "%s/root", process);
	if (stat(path, &root))
		goto unseen;
	for (size_t i = 0; i < search->nr_seen; i++)
		if (search->seen[i].mounts == mounts.st_ino && search->seen[i].root == root.st_ino)
			return false;
	if (search->nr_seen < MAX_NAMESPACES) {
		search->seen[search->nr_seen].mounts = mounts.st_ino;
		search->seen[search->nr_seen++].root = root.st_ino;
	}
	return true;
unseen:
	if (errno != ENOENT && errno != ESRCH && search->sight == FILE_OUT_OF_REACH)
		search->sight = FILE_HIDDEN;
	return false;
}

/* @process is its folder in /proc. */
static bool search_view(struct search *search, const char *process, const char *root)
{
	struct libmnt_table *table;
	struct libmnt_iter *iter;
	struct libmnt_fs *mount;
	char path[PATH_MAX];
	bool found = false;

	if (!is_new_view(search, process))
		return false;
	if (snprintf(path, sizeof(path), "%s%s", root, search->file->hint) < PATH_MAX &&
	    try_path(search, path))
		return true;
	snprintf(path, sizeof(path), "%s/mountinfo", process);
	table = mnt_new_table_from_file(path);
	iter = mnt_new_iter(MNT_ITER_FORWARD);
	while (table && iter && !found && mnt_table_next_fs(table, iter, &mount) == 0)
		found = search_mount(search, root, mount);
	mnt_free_iter(iter);
	mnt_unref_table(table);
	return found;
}

static bool search_process(void *ctx, const struct process *process)
{
	char folder[32], root[40];

	snprintf(folder, sizeof(folder), "/proc/%d", process->pid);
	snprintf(root, sizeof(root), "%s/root", folder);
	return search_view(ctx, folder, root);
}

enum file_sight loop_file_find(const struct loop_file *file, enum search_effort effort,
			       char path[PATH_MAX])
{
	struct search search = { .file = file,
				 .deadline = clock_seconds() + (uint32_t)effort / 1e3 };
	struct process process;
	struct stat pids;

	search.path = path;
	if (try_path(&search, file->hint))
		return FILE_FOUND;
	if (starts_with(file->hint, "/memfd:"))
		return FILE_OUT_OF_REACH;
	search.sight = stat("/proc/self/ns/pid", &pids) == 0 && pids.st_ino == FIRST_PID_NAMESPACE ?
			       FILE_OUT_OF_REACH :
			       FILE_HIDDEN;
	if (!search_view(&search, "/proc/self", ""))
		processes_search(search_process, &search, &process);
	return search.sight;
}

int loop_file_open(dev_t loop)
{
	struct loop_file file;
	char path[PATH_MAX];

	if (!loop_file_of(&file, loop) || !file.is_known || !file.inode ||
	    loop_file_find(&file, SEARCH_QUICK, path) != FILE_FOUND)
		return -1;
	return open(path, O_RDONLY | O_CLOEXEC);
}
