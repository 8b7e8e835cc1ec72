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

static void adopt(struct kernelfs *fs, int fd)
{
	*fs = (struct kernelfs){ .fd = fd };
	if (fd >= 0)
		snprintf(fs->path, sizeof(fs->path), "/proc/self/fd/%d", fd);
}

/* By number, since the C library has had wrappers only since 2.36. */
static bool configure(int context, const struct kernelfs_option *option)
{
	for (; option && option->key; option++)
		if (syscall(SYS_fsconfig, context,
			    option->value ? FSCONFIG_SET_STRING : FSCONFIG_SET_FLAG, option->key,
			    option->value, 0))
			return false;
	return syscall(SYS_fsconfig, context, FSCONFIG_CMD_CREATE, NULL, NULL, 0) == 0;
}

int kernelfs_make(struct kernelfs *fs, const char *type, const struct kernelfs_option *options,
		  struct error *err)
{
	int context = (int)syscall(SYS_fsopen, type, FSOPEN_CLOEXEC), fd = -1;

	if (context >= 0 && configure(context, options))
		fd = (int)syscall(SYS_fsmount, context, FSMOUNT_CLOEXEC, 0);
	if (fd < 0)
		error_errno(err, "cannot mount %s", type);
	fd_close(&context);
	adopt(fs, fd);
	return fd < 0 ? -1 : 0;
}

int kernelfs_open(struct kernelfs *fs, const char *type, const char *usual_path, struct error *err)
{
	adopt(fs, open_mounted(usual_path));
	return fs->fd < 0 ? kernelfs_make(fs, type, NULL, err) : 0;
}

void kernelfs_close(struct kernelfs *fs)
{
	if (*fs->path)
		close(fs->fd);
	*fs = (struct kernelfs){ 0 };
}
