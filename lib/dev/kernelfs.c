#include "lib/dev/kernelfs.h"

#include <fcntl.h>
#include <linux/magic.h>
#include <linux/mount.h>
#include <stdio.h>
#include <sys/statfs.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "lib/base/fdio.h"

/* Each usual path is an empty folder of sysfs until something is mounted on it. */
static int open_mounted(const char *path)
{
	struct statfs st;
	int fd;

	if (!path || statfs(path, &st) || st.f_type == SYSFS_MAGIC)
		return -1;
	fd = (int)syscall(SYS_open_tree, AT_FDCWD, path, OPEN_TREE_CLONE | OPEN_TREE_CLOEXEC);
	return fd >= 0 ? fd : open(path, O_PATH | O_CLOEXEC);
}

/* By number, since the C library has had wrappers only since 2.36. */
static int mount_detached(const char *type, int *fd, struct error *err)
{
	int context = (int)syscall(SYS_fsopen, type, FSOPEN_CLOEXEC);

	if (context >= 0 && syscall(SYS_fsconfig, context, FSCONFIG_CMD_CREATE, NULL, NULL, 0) == 0)
		*fd = (int)syscall(SYS_fsmount, context, FSMOUNT_CLOEXEC, 0);
	if (*fd < 0)
		error_errno(err, "cannot mount %s", type);
	fd_close(&context);
	return *fd < 0 ? -1 : 0;
}

int kernelfs_open(struct kernelfs *fs, const char *type, const char *usual_path, struct error *err)
{
	*fs = (struct kernelfs){ .fd = open_mounted(usual_path) };
	if (fs->fd < 0 && mount_detached(type, &fs->fd, err))
		return -1;
	snprintf(fs->path, sizeof(fs->path), "/proc/self/fd/%d", fs->fd);
	return 0;
}

void kernelfs_close(struct kernelfs *fs)
{
	if (*fs->path)
		close(fs->fd);
	*fs = (struct kernelfs){ 0 };
}
