/*
 * A new namespace starts with a copy of every mount. The kernel takes a copy away with its original
 * only where mounts are shared, as under systemd. Elsewhere, as in a container, the copy would keep
 * the device busy; so a thread watches the old namespace, and unmounts what has gone from it.
 */
#include "lib/dev/namespace.h"

#include <fcntl.h>
#include <libmount.h>
#include <poll.h>
#include <pthread.h>
#include <sched.h>
#include <semaphore.h>
#include <signal.h>
#include <stdio.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <unistd.h>

#define MOUNTINFO "/proc/self/mountinfo"
#define PRIVATE_FOLDER "/run/agekit"
/* A copy that our own work is using goes when that ends. */
#define RETRY_MS 100

struct watch {
	FILE *outside;		     /* the old namespace's table */
	struct libmnt_table *copies; /* our own, at the start */
	sem_t started;
	bool entered;
	bool has_private_folder;
};

/* It belongs to the process, as the namespace does. */
static struct watch *own_watch(void)
{
	static struct watch watch;

	return &watch;
}

/* Whether @table has a mount of the same file system; with @by_id, the very same mount. */
static bool lists(struct libmnt_table *table, struct libmnt_fs *mount, bool by_id)
{
	struct libmnt_iter *iter = mnt_new_iter(MNT_ITER_FORWARD);
	struct libmnt_fs *other;
	bool found = !iter && !by_id;

	while (iter && !found && mnt_table_next_fs(table, iter, &other) == 0)
		found = mnt_fs_get_devno(other) == mnt_fs_get_devno(mount) &&
			(!by_id || mnt_fs_get_id(other) == mnt_fs_get_id(mount));
	mnt_free_iter(iter);
	return found;
}

/* Never lazily, which would tear it from under a benchmark; and not what has covered it since. */
static bool unmount(struct libmnt_fs *mount)
{
	const char *target = mnt_fs_get_target(mount);
	struct statx st;

	return statx(AT_FDCWD, target, AT_STATX_DONT_SYNC | AT_NO_AUTOMOUNT, STATX_MNT_ID, &st) ==
		       0 &&
	       st.stx_mnt_id == (uint64_t)mnt_fs_get_id(mount) &&
	       umount2(target, UMOUNT_NOFOLLOW) == 0;
}

/* Returns false if some are left. */
static bool drop_stale_copies(const struct watch *watch)
{
	struct libmnt_table *outside = mnt_new_table(),
			    *inside = mnt_new_table_from_file(MOUNTINFO);
	struct libmnt_iter *iter = mnt_new_iter(MNT_ITER_BACKWARD);
	struct libmnt_fs *mount;
	bool readable, done = true;

	rewind(watch->outside);
	readable = outside && inside && iter &&
		   mnt_table_parse_stream(outside, watch->outside, MOUNTINFO) == 0;
	while (readable && mnt_table_next_fs(inside, iter, &mount) == 0)
		if (!lists(outside, mount, false) && lists(watch->copies, mount, true))
			done &= unmount(mount);
	mnt_free_iter(iter);
	mnt_unref_table(inside);
	mnt_unref_table(outside);
	return done;
}

static void *follow_outside(void *arg)
{
	struct watch *watch = arg;
	struct pollfd changed = { fileno(watch->outside), POLLPRI, 0 };
	int timeout_ms = -1;

	sem_post(&watch->started);
	while (poll(&changed, 1, timeout_ms) >= 0 || errno == EINTR)
		timeout_ms = drop_stale_copies(watch) ? -1 : RETRY_MS;
	return NULL;
}

static int start_watch(struct watch *watch, struct error *err)
{
	sigset_t all, before;
	pthread_t thread;
	int code;

	watch->copies = mnt_new_table_from_file(MOUNTINFO);
	if (!watch->copies)
		return error_set(err, EIO, MOUNTINFO ": cannot read");
	sem_init(&watch->started, 0, 0);
	sigfillset(&all);
	pthread_sigmask(SIG_BLOCK, &all, &before);
	code = pthread_create(&thread, NULL, follow_outside, watch);
	pthread_sigmask(SIG_SETMASK, &before, NULL);
	if (code)
		return error_set(err, code, "cannot start a thread: %s", strerror(code));
	pthread_detach(thread);
	/* A fork may follow, and must not find a lock taken by the thread's first steps. */
	TEMP_FAILURE_RETRY(sem_wait(&watch->started));
	return 0;
}

int namespace_enter(struct error *err)
{
	struct watch *watch = own_watch();

	if (watch->entered)
		return 0;
	if (!watch->outside)
		watch->outside = fopen(MOUNTINFO, "re");
	if (!watch->outside)
		return error_errno(err, MOUNTINFO ": cannot open");
	if (unshare(CLONE_NEWNS))
		return errno == EPERM && geteuid() != 0 ?
			       error_set(err, EPERM, "mounting needs root; run with sudo") :
			       error_errno(err, "cannot make a private mount namespace");
	if (mount(NULL, "/", NULL, MS_REC | MS_SLAVE, NULL))
		return error_errno(err, "cannot keep mounts private");
	watch->entered = true;
	return start_watch(watch, err);
}

const char *namespace_private_folder(void)
{
	struct watch *watch = own_watch();

	if (watch->entered && !watch->has_private_folder)
		watch->has_private_folder = (mkdir(PRIVATE_FOLDER, 0755) == 0 || errno == EEXIST) &&
					    mount("agekit", PRIVATE_FOLDER, "tmpfs",
						  MS_NOSUID | MS_NODEV, "mode=755") == 0;
	return watch->has_private_folder ? PRIVATE_FOLDER : NULL;
}

/* Never the root: its parent may be shared, as in a chroot, and would pass the unmounting on. */
static bool detach_some(struct libmnt_table *table)
{
	struct libmnt_iter *iter = mnt_new_iter(MNT_ITER_FORWARD);
	struct libmnt_fs *mount;
	bool any = false;

	while (iter && mnt_table_next_fs(table, iter, &mount) == 0)
		any |= !mnt_fs_streq_target(mount, "/") &&
		       umount2(mnt_fs_get_target(mount), MNT_DETACH | UMOUNT_NOFOLLOW) == 0;
	mnt_free_iter(iter);
	return any;
}

void namespace_withdraw(void)
{
	struct libmnt_table *table;

	if (chdir("/") || unshare(CLONE_NEWNS) || mount(NULL, "/", NULL, MS_REC | MS_PRIVATE, NULL))
		return;
	table = mnt_new_table_from_file(MOUNTINFO);
	/* One mount may hide another. */
	while (table && detach_some(table))
		continue;
	mnt_unref_table(table);
}
