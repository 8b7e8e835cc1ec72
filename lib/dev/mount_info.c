#include "lib/dev/mount_info.h"

#include <fcntl.h>
#include <libmount.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>

/* By number where the kernel gives one: a name may also belong to a mount that is covered. */
static struct libmnt_fs *find_mount(struct libmnt_table *table, const char *real_path)
{
	struct libmnt_fs *mount = NULL;
	struct libmnt_iter *iter;
	struct statx stat;

	if (statx(AT_FDCWD, real_path, 0, STATX_MNT_ID, &stat) || !(stat.stx_mask & STATX_MNT_ID))
		return mnt_table_find_mountpoint(table, real_path, MNT_ITER_BACKWARD);
	iter = mnt_new_iter(MNT_ITER_FORWARD);
	while (iter && mnt_table_next_fs(table, iter, &mount) == 0 &&
	       (uint64_t)mnt_fs_get_id(mount) != stat.stx_mnt_id)
		mount = NULL;
	mnt_free_iter(iter);
	return mount;
}

static const char *or_empty(const char *text)
{
	return text ? text : "";
}

static bool is_top(struct libmnt_fs *mount, const char *real_path)
{
	const char *root = or_empty(mnt_fs_get_root(mount));
	char *subvolume;
	size_t length;

	if (!mnt_fs_streq_target(mount, real_path))
		return false;
	if (mnt_fs_get_option(mount, "subvol", &subvolume, &length) == 0)
		return length == strlen(root) && strncmp(subvolume, root, length) == 0;
	return strcmp(root, "/") == 0;
}

static bool is_subvolume(struct libmnt_fs *mount)
{
	char *name;
	size_t length;

	return mnt_fs_get_option(mount, "subvol", &name, &length) == 0 && length > strlen("/");
}

int mount_info_of(struct mount_info *info, const char *path, struct error *err)
{
	char *real_path = realpath(path, NULL);
	struct libmnt_table *table;
	struct libmnt_fs *mount;

	if (!real_path)
		return error_errno(err, "%s: cannot resolve the path", path);
	table = mnt_new_table_from_file("/proc/self/mountinfo");
	mount = table ? find_mount(table, real_path) : NULL;
	if (mount) {
		snprintf(info->options, sizeof(info->options), "%s",
			 or_empty(mnt_fs_get_fs_options(mount)));
		snprintf(info->vfs_options, sizeof(info->vfs_options), "%s",
			 or_empty(mnt_fs_get_vfs_options(mount)));
		snprintf(info->type, sizeof(info->type), "%s", or_empty(mnt_fs_get_fstype(mount)));
		snprintf(info->source, sizeof(info->source), "%s",
			 or_empty(mnt_fs_get_source(mount)));
		info->is_top = is_top(mount, real_path);
		info->is_subvolume = is_subvolume(mount);
	}
	mnt_unref_table(table);
	free(real_path);
	return mount ? 0 :
		       error_set(err, ENOENT, "%s: its mount is not in /proc/self/mountinfo", path);
}
