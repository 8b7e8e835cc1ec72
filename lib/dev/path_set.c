#include "lib/dev/path_set.h"

#include <fcntl.h>
#include <libgen.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "lib/base/array.h"
#include "lib/base/clock.h"
#include "lib/base/fdio.h"
#include "lib/dev/folder_lock.h"
#include "lib/dev/locks.h"
#include "lib/dev/mount_info.h"
#include "lib/dev/stack/disk.h"
#include "lib/dev/usage.h"

#define MAX_LINKS 40
/* After an unmount, its loop device and its server take a moment to go. */
#define PATIENCE_SECONDS 2.0
#define RETRY_MS 10
#define STANDARD_OUTPUT "/proc/self/fd/1"

struct path_use {
	enum path_role role;
	char *text;	/* for messages: "a.zst (--image)" */
	struct stat st; /* all zeros if it does not exist */
	struct storage storage;
	char *folder, *name; /* after all links; NULL for a standard stream, or a missing folder */
	struct stat folder_st;
	bool is_standard_output;
	int lock_fd; /* of the folder, or -1; the first output in a folder has it for all */
};

bool path_is_standard_output(const char *path)
{
	static const char *const names[] = { "-", "/dev/stdout", "/dev/fd/1", STANDARD_OUTPUT };

	for (size_t i = 0; i < ARRAY_SIZE(names); i++)
		if (strcmp(path, names[i]) == 0)
			return true;
	return false;
}

static bool is_written(enum path_role role)
{
	return role == PATH_OUTPUT || role == PATH_TRANSIENT || role == PATH_TARGET;
}

static bool holds_bytes(const struct stat *st)
{
	return S_ISREG(st->st_mode) || S_ISBLK(st->st_mode);
}

static bool same_inode(const struct stat *a, const struct stat *b)
{
	return a->st_dev == b->st_dev && a->st_ino == b->st_ino;
}

/* Not realpath(): a link may lead to a file that another output is about to make. */
static void follow_links(const char *path, char followed[PATH_MAX])
{
	char link[PATH_MAX];
	ssize_t length;

	snprintf(followed, PATH_MAX, "%s", path);
	for (int i = 0; i < MAX_LINKS && (length = readlink(followed, link, sizeof(link))) > 0;
	     i++) {
		const char *slash = *link == '/' ? NULL : strrchr(followed, '/');
		const size_t kept = slash ? (size_t)(slash + 1 - followed) : 0;

		snprintf(followed + kept, PATH_MAX - kept, "%.*s", (int)length, link);
	}
}

/* What is wrong with the path itself is left for whoever opens it to say. */
static int locate(struct path_use *use, const char *path, struct error *err)
{
	char followed[PATH_MAX];

	if (stat(path, &use->st))
		use->st = (struct stat){ 0 };
	follow_links(path, followed);
	use->name = strdup(basename(followed));
	if (!use->name)
		return error_no_memory(err);
	use->folder = realpath(S_ISDIR(use->st.st_mode) ? path : dirname(followed), NULL);
	if (use->folder && stat(use->folder, &use->folder_st)) {
		free(use->folder);
		use->folder = NULL;
	}
	return 0;
}

static bool are_same(const struct path_use *a, const struct path_use *b)
{
	if (a->st.st_mode || b->st.st_mode)
		return (S_ISFIFO(a->st.st_mode) && same_inode(&a->st, &b->st)) ||
		       storage_overlaps(&a->storage, &b->storage);
	return a->folder && b->folder && same_inode(&a->folder_st, &b->folder_st) &&
	       strcmp(a->name, b->name) == 0;
}

/* Btrfs has device numbers of its own, so the mount's source must tell. */
static bool lies_on(const struct path_use *use, const struct path_use *device)
{
	dev_t host = use->folder_st.st_dev;
	struct storage storage = { 0 };
	struct mount_info mount;
	struct error ignored;
	struct stat source;
	bool lies;

	if (!use->folder || !device->storage.count)
		return false;
	if (!sysfs_exists(host, "size")) {
		if (mount_info_of(&mount, use->folder, &ignored) || stat(mount.source, &source) ||
		    !S_ISBLK(source.st_mode))
			return false;
		host = source.st_rdev;
	}
	storage_of_device(&storage, host, &ignored);
	lies = storage_overlaps(&storage, &device->storage);
	storage_free(&storage);
	return lies;
}

static bool lies_in(const struct path_use *use, const struct path_use *folder)
{
	char path[PATH_MAX];
	struct stat st;

	snprintf(path, sizeof(path), "%s", use->folder ? use->folder : "");
	for (char *slash; (slash = strrchr(path, '/')); *slash = '\0')
		if (stat(path, &st) == 0 && same_inode(&st, &folder->st))
			return true;
	return false;
}

/* Refuses @inner for where it lies. */
static int check_place(const struct path_use *inner, const struct path_use *outer,
		       struct error *err)
{
	const bool is_output = inner->role == PATH_OUTPUT;

	if (outer->role == PATH_TARGET && inner->role != PATH_MOUNT_POINT && lies_on(inner, outer))
		return error_set(err, EINVAL,
				 "%s lies on %s, which is mounted and would be overwritten; keep"
				 " the two apart, and unmount it",
				 inner->text, outer->text);
	if (outer->role == PATH_TRACED && is_output && lies_on(inner, outer))
		return error_set(err, EINVAL, "%s is on %s itself; name a file elsewhere",
				 inner->text, outer->text);
	if (outer->role == PATH_FILLED && is_written(inner->role) && lies_in(inner, outer))
		return error_set(err, EINVAL,
				 "%s is inside the directory %s; name a file elsewhere",
				 inner->text, outer->text);
	return 0;
}

static int check_apart(struct path_set *set, const struct path_use *use, struct error *err)
{
	const size_t count = use->role == PATH_INPUT ? set->first_input : set->count;

	for (size_t i = 0; i < count; i++) {
		const struct path_use *other = &set->uses[i];

		if ((is_written(use->role) || is_written(other->role)) && are_same(use, other)) {
			set->spares_standard_output |=
				use->is_standard_output || other->is_standard_output;
			return error_set(
				err, EINVAL,
				"%s and %s are the same file or the same storage; name another for one of them",
				other->text, use->text);
		}
		if (check_place(use, other, err) || check_place(other, use, err))
			return -1;
	}
	return 0;
}

struct loop_search {
	const struct storage *file;
	dev_t found;
};

static int note_loop(void *ctx, const struct storage *relative, struct error *err)
{
	struct loop_search *search = ctx;

	(void)err;
	if (!search->found && storage_overlaps(search->file, relative))
		search->found = relative->places->devno;
	return 0;
}

static bool is_locked(const char *path)
{
	int fd = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
	const bool is =
		fd >= 0 && (locks_on_whole_file(fd) || locks_on_ranges(fd, LOCKS_OF_ANYBODY));

	fd_close(&fd);
	return is;
}

/*
 * Whoever uses a file that is replaced goes on with one that has no name. A target needs none of
 * this, since device_open() looks further.
 */
static int check_unused(const struct path_use *use, const char *path, struct error *err)
{
	const double deadline = clock_seconds() + PATIENCE_SECONDS;
	struct loop_search search;
	struct error ignored;

	for (;; clock_sleep_ms(RETRY_MS)) {
		search = (struct loop_search){ &use->storage, 0 };
		storage_visit_relatives(&use->storage, note_loop, &search, &ignored);
		if (!search.found && !is_locked(path))
			return 0;
		if (clock_seconds() > deadline ||
		    (search.found && sysfs_says(search.found, "loop/autoclear", "0")))
			break;
	}
	if (search.found)
		return error_set(err, EBUSY,
				 "%s: is in use by %s; detach that, or name another file", path,
				 disk_path(search.found).text);
	return error_set(err, EBUSY,
			 "%s: is in use by a program that has locked or mounted it; wait for"
			 " that to end, or name another file",
			 path);
}

static int lock_name(const struct path_set *set, struct path_use *use, const char *path,
		     struct error *err)
{
	int fd = -1;

	for (size_t i = 0; i < set->first_input && fd < 0; i++)
		if (same_inode(&set->uses[i].folder_st, &use->folder_st))
			fd = set->uses[i].lock_fd;
	if (fd < 0)
		fd = use->lock_fd = open(use->folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	/* A folder may take files although it cannot be read. */
	if (fd < 0)
		return errno == EACCES ? 0 : error_errno(err, "%s: cannot open its folder", path);
	if (folder_lock_take_name(fd, use->name))
		return 0;
	return error_set(err, EBUSY, "%s: is in use by another writer; wait for it to finish",
			 path);
}

static int reserve(const struct path_set *set, struct path_use *use, const char *path,
		   struct error *err)
{
	const bool is_file = S_ISREG(use->st.st_mode);

	if (!is_written(use->role) || !use->folder || (use->st.st_mode && !is_file))
		return 0;
	if (lock_name(set, use, path, err))
		return -1;
	return is_file && use->role != PATH_TARGET ? check_unused(use, path, err) : 0;
}

static void release(struct path_use *use)
{
	fd_close(&use->lock_fd);
	storage_free(&use->storage);
	free(use->text);
	free(use->folder);
	free(use->name);
}

/* Takes @use. What is known of a storage that cannot be followed to its end still counts. */
static int insert(struct path_set *set, struct path_use *use, const char *path, struct error *err)
{
	struct error ignored;

	if (holds_bytes(&use->st))
		storage_of(&use->storage, &use->st, &ignored);
	if ((!use->text && error_no_memory(err)) ||
	    array_reserve(set->uses, set->capacity, set->count + 1, err) ||
	    check_apart(set, use, err) || reserve(set, use, path, err)) {
		release(use);
		return -1;
	}
	set->uses[set->count++] = *use;
	if (use->role != PATH_INPUT) {
		set->uses[set->count - 1] = set->uses[set->first_input];
		set->uses[set->first_input++] = *use;
	}
	return 0;
}

/* Under ssh or inetd both streams may be one socket, and a terminal is both. */
static int add_stream(struct path_set *set, enum path_role role, int fd, const char *text,
		      struct error *err)
{
	struct path_use use = { role, .is_standard_output = fd == STDOUT_FILENO, .lock_fd = -1 };

	if (fstat(fd, &use.st) || !holds_bytes(&use.st))
		return 0;
	use.text = strdup(text);
	return insert(set, &use, text, err);
}

static int check_output_unmounted(struct error *err)
{
	struct device_usage usage;
	struct error ignored;
	struct device *dev;
	struct stat st;

	if (fstat(STDOUT_FILENO, &st) || !S_ISBLK(st.st_mode) ||
	    device_open(&dev, STANDARD_OUTPUT, DEVICE_READ, &ignored))
		return 0;
	device_usage(dev, &usage);
	device_close(dev);
	if (!*usage.mount_point)
		return 0;
	return error_set(err, EBUSY, "standard output: %s; unmount it first", usage.text);
}

int path_set_add_standard_output(struct path_set *set, struct error *err)
{
	if (check_output_unmounted(err)) {
		set->spares_standard_output = true;
		return -1;
	}
	return add_stream(set, PATH_OUTPUT, STDOUT_FILENO, "standard output", err);
}

int path_set_add(struct path_set *set, enum path_role role, const char *what, const char *path,
		 struct error *err)
{
	struct path_use use = { role, .lock_fd = -1 };

	if (is_written(role) && path_is_standard_output(path))
		return 0;
	if (role == PATH_INPUT && strcmp(path, "-") == 0)
		return add_stream(set, role, STDIN_FILENO, "standard input", err);
	if (locate(&use, path, err))
		return -1;
	if (asprintf(&use.text, "%s (%s)", path, what) < 0)
		use.text = NULL;
	return insert(set, &use, path, err);
}

bool path_set_forbids_folder(struct path_set *set, const char *folder)
{
	struct path_use use = { PATH_OUTPUT, .text = strdup(folder), .lock_fd = -1 };
	struct error ignored;
	const bool forbids =
		use.text && locate(&use, folder, &ignored) == 0 && check_apart(set, &use, &ignored);

	release(&use);
	return forbids;
}

void path_set_free(struct path_set *set)
{
	for (size_t i = 0; i < set->count; i++)
		release(&set->uses[i]);
	free(set->uses);
	*set = (struct path_set){ 0 };
}
