#include "lib/dev/mount.h"

#include <fcntl.h>
#include <libmount.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <unistd.h>
#include <linux/fs.h>

#include "lib/base/clock.h"
#include "lib/dev/namespace.h"

#define BUSY_PATIENCE_SECONDS 2.0

static int prepare_folder(struct mount *mount, const char *folder, struct error *err)
{
	char temporary[PATH_MAX];

	if (folder) {
		if (mkdir(folder, 0755) && errno != EEXIST)
			return error_errno(err, "%s: cannot make the mount point", folder);
	} else {
		const char *private = namespace_private_folder();
		const char *parent = private ? private : getenv("TMPDIR");

		snprintf(temporary, sizeof(temporary), "%s/agekit.XXXXXX",
			 parent && *parent ? parent : "/tmp");
		folder = mkdtemp(temporary);
		if (!folder)
			return error_errno(err, "%s: cannot make a mount point", temporary);
		mount->is_temporary = true;
	}
	mount->path = realpath(folder, NULL);
	return mount->path ? 0 : error_errno(err, "%s: cannot resolve the path", folder);
}

static void forget(struct mount *mount)
{
	if (mount->path && mount->is_temporary)
		rmdir(mount->path);
	free(mount->path);
	*mount = (struct mount){ 0 };
}

static int run_mount(const char *source, const char *target, const char *type, const char *options,
		     struct error *err)
{
	struct libmnt_context *context = mnt_new_context();
	char reason[256] = "";
	int ret;

	if (!context)
		return error_no_memory(err);
	mnt_context_disable_mtab(context, 1);
	mnt_context_set_optsmode(context, MNT_OMODE_NOTAB);
	/* Without this, libmount quietly mounts read-only what it cannot mount read-write. */
	mnt_context_enable_rwonly_mount(context, 1);
	if (mnt_context_set_source(context, source) || mnt_context_set_target(context, target) ||
	    (type && mnt_context_set_fstype(context, type)) ||
	    (options && mnt_context_set_options(context, options)))
		ret = error_no_memory(err);
	else if (mnt_context_get_excode(context, mnt_context_mount(context), reason,
					sizeof(reason)))
		ret = error_set(err, mnt_context_get_syscall_errno(context),
				"%s: cannot mount%s%s: %s", source, options ? " with options " : "",
				options ? options : "", reason);
	else
		ret = 0;
	mnt_free_context(context);
	return ret;
}

/*
 * Every copy of an image has its UUID, and another may be mounted, in any namespace. XFS then calls
 * it the wrong type unless it is told not to look; Btrfs takes such a copy from Linux 6.7 on.
 */
static int mount_copy(const char *source, const char *target, const char *type, const char *options,
		      struct error *err)
{
	struct error ignored;
	char *tolerant;
	int ret;

	if (run_mount(source, target, type, options, err) == 0)
		return 0;
	if (err->code == EEXIST)
		return error_set(
			err, EEXIST,
			"%s: cannot mount: a file system with its UUID is mounted; unmount that one, or wait for the run that uses it",
			source);
	if (err->code != EINVAL || !type || strcmp(type, "xfs") != 0 ||
	    asprintf(&tolerant, "%s,nouuid", options ? options : "defaults") < 0)
		return -1;
	ret = run_mount(source, target, type, tolerant, &ignored);
	free(tolerant);
	return ret;
}

int mount_attach(struct mount *mount, const char *source, const char *folder, const char *type,
		 const char *options, struct error *err)
{
	*mount = (struct mount){ 0 };
	if (prepare_folder(mount, folder, err) == 0 &&
	    mount_copy(source, mount->path, type, options, err) == 0)
		return 0;
	forget(mount);
	return -1;
}

int mount_detach(struct mount *mount, struct error *err)
{
	const double deadline = clock_seconds() + BUSY_PATIENCE_SECONDS;

	/* EINVAL: somebody, such as the user's command, has unmounted it already. */
	while (mount->path && umount2(mount->path, UMOUNT_NOFOLLOW) && errno != EINVAL) {
		if (errno != EBUSY)
			return error_errno(err, "%s: cannot unmount", mount->path);
		if (clock_seconds() > deadline)
			return error_set(err, EBUSY,
					 "%s: cannot unmount: a process is still using it",
					 mount->path);
		clock_sleep_ms(20);
	}
	forget(mount);
	return 0;
}

void mount_abandon(struct mount *mount)
{
	if (mount->path && umount2(mount->path, UMOUNT_NOFOLLOW))
		umount2(mount->path, UMOUNT_NOFOLLOW | MNT_DETACH);
	forget(mount);
}

int mount_trim(const char *path, struct error *err)
{
	struct fstrim_range everything = { .len = UINT64_MAX };
	const int fd = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	const int ret = fd < 0 || ioctl(fd, FITRIM, &everything) ?
				error_errno(err, "%s: cannot trim", path) :
				0;

	if (fd >= 0)
		close(fd);
	return ret;
}
