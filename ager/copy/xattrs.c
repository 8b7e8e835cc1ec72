#include "ager/copy/xattrs.h"

#include <linux/limits.h>
#include <stdio.h>
#include <sys/statvfs.h>
#include <sys/xattr.h>

#define ACL_PREFIX "system.posix_acl_"
#define ACCESS_ACL ACL_PREFIX "access"
#define DEFAULT_ACL ACL_PREFIX "default"
/* XFS lists its ACLs to root a second time, as it stores them. */
#define XFS_ACL_PREFIX "trusted.SGI_ACL_"
/* With less free, ENOSPC means what it says. */
#define AMPLE_BYTES MIB

/* Links and special files cannot be opened, so they go by name. */
struct holder {
	int fd;
	char path[32 + NAME_MAX];
};

static struct holder holder_of(int fd, int dir_fd, const char *name)
{
	struct holder holder = { .fd = fd };

	if (fd < 0)
		snprintf(holder.path, sizeof(holder.path), "/proc/self/fd/%d/%s", dir_fd, name);
	return holder;
}

static ssize_t list_names(const struct holder *holder, char *names)
{
	/* The kernel allocates as much as it is offered, and most files have none. */
	const ssize_t length = holder->fd < 0 ? llistxattr(holder->path, NULL, 0) :
						flistxattr(holder->fd, NULL, 0);

	if (length <= 0)
		return length < 0 && errno == EOPNOTSUPP ? 0 : length;
	return holder->fd < 0 ? llistxattr(holder->path, names, XATTR_LIST_MAX) :
				flistxattr(holder->fd, names, XATTR_LIST_MAX);
}

static void drop(const struct holder *holder, const char *name)
{
	if (holder->fd < 0)
		lremovexattr(holder->path, name);
	else
		fremovexattr(holder->fd, name);
}

static bool has_room(const struct route *route)
{
	struct statvfs stats;

	return fstatvfs(route->root_fd, &stats) == 0 &&
	       stats.f_bavail * stats.f_frsize >= AMPLE_BYTES;
}

static int copy_one(const struct pair *pair, const struct holder *from, const struct holder *to,
		    const char *name, struct error *err)
{
	const char *what = starts_with(name, ACL_PREFIX) ? "ACLs" : "extended attributes";
	char value[XATTR_SIZE_MAX];
	const ssize_t length = from->fd < 0 ? lgetxattr(from->path, name, value, sizeof(value)) :
					      fgetxattr(from->fd, name, value, sizeof(value));

	if (length < 0)
		return errno == ENODATA ? 0 : pair_refused(pair, what, err);
	if ((to->fd < 0 ? lsetxattr(to->path, name, value, (size_t)length, 0) :
			  fsetxattr(to->fd, name, value, (size_t)length, 0)) == 0)
		return 0;
	/* That is also said of attributes that do not fit in a block of ext4 or a node of Btrfs. */
	if (errno == ENOSPC && has_room(pair->route))
		errno = E2BIG;
	return pair_refused(pair, what, err);
}

bool xattrs_hand_down_acl(int fd)
{
	return fgetxattr(fd, DEFAULT_ACL, NULL, 0) > 0;
}

int xattrs_copy(const struct pair *pair, bool drop_acls, struct error *err)
{
	const struct walk_entry *entry = pair->entry;
	const struct holder from = holder_of(pair->from_fd, entry->dir_fd, entry->name);
	const struct holder to = holder_of(pair->to_fd, pair->to_dir_fd, entry->name);
	char names[XATTR_LIST_MAX];
	const ssize_t length = list_names(&from, names);

	if (length < 0)
		return pair_refused(pair, "extended attributes", err);
	if (drop_acls) {
		drop(&to, ACCESS_ACL);
		drop(&to, DEFAULT_ACL);
	}
	/* An ACL may take away the right to set the others, so it comes last. */
	for (int acls = 0; acls <= 1; acls++)
		for (const char *name = names; name < names + length; name += strlen(name) + 1)
			if (starts_with(name, ACL_PREFIX) == acls &&
			    !starts_with(name, XFS_ACL_PREFIX) &&
			    copy_one(pair, &from, &to, name, err))
				return -1;
	return 0;
}
