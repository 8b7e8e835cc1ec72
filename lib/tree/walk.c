#include "lib/tree/walk.h"

#include <dirent.h>
#include <linux/magic.h>
#include <linux/openat2.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "lib/base/array.h"
#include "lib/base/fdio.h"
#include "lib/base/stop.h"

#define LISTING_BYTES (32 * KIB)
/* So that the cause still fits in the message. */
#define MAX_SHOWN_PATH_BYTES 400

struct walk {
	const struct walk_visitor *visitor;
	void *ctx;
	struct left_out *left_out; /* may be NULL */
	char *path;
	size_t path_capacity;
};

static int open_entry(const struct walk_entry *entry, int extra_flags)
{
	const int flags = O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY | extra_flags |
			  (entry->depth ? O_NOFOLLOW : 0) |
			  (entry->type == S_IFDIR ? O_DIRECTORY : 0);
	const struct open_how how = {
		.flags = (uint32_t)flags,
		.resolve = entry->depth ? RESOLVE_NO_XDEV : 0,
	};
	const int fd = (int)syscall(SYS_openat2, entry->dir_fd, entry->name, &how, sizeof(how));

	/* Kernels before 5.6, and some containers, have no openat2(). */
	return fd < 0 && errno == ENOSYS ? openat(entry->dir_fd, entry->name, flags) : fd;
}

int walk_open(const struct walk_entry *entry)
{
	const int fd = open_entry(entry, O_NOATIME);

	/* Only the owner and root may ask for O_NOATIME. */
	return fd < 0 && errno == EPERM ? open_entry(entry, 0) : fd;
}

int walk_open_for_ioctl(const struct walk_entry *entry)
{
	return open_entry(entry, 0);
}

int walk_fail(const struct walk_entry *entry, const char *what, struct error *err)
{
	const size_t length = strlen(entry->path);
	const size_t cut = length > MAX_SHOWN_PATH_BYTES ? length - MAX_SHOWN_PATH_BYTES : 0;

	return error_errno(err, "%s%s%s%s: %s", entry->root, length ? "/" : "", cut ? "..." : "",
			   entry->path + cut, what);
}

bool walk_vanished(void)
{
	return errno == ENOENT || errno == ENOTDIR || errno == ELOOP || errno == ESTALE ||
	       errno == EXDEV;
}

bool walk_denied(void)
{
	return errno == EACCES || errno == EPERM;
}

bool walk_listing_suffices(uint32_t magic)
{
	return magic == EXT4_SUPER_MAGIC || magic == XFS_SUPER_MAGIC ||
	       magic == BTRFS_SUPER_MAGIC || magic == F2FS_SUPER_MAGIC;
}

/* Counts @entry as left out for the errno @code, if the walk counts and that is a cause. */
static bool leave_out(const struct walk *walk, const struct walk_entry *entry, int code)
{
	return entry->depth && walk->left_out && left_out_count(walk->left_out, code);
}

static int call(const struct walk *walk, walk_fn *fn, const struct walk_entry *entry,
		struct error *err)
{
	return fn ? fn(walk->ctx, entry, err) : 0;
}

static int unreachable_entry(const struct walk *walk, const struct walk_entry *entry,
			     struct error *err)
{
	const bool denied = walk_denied();

	if (leave_out(walk, entry, errno) || (entry->depth && walk_vanished()))
		return 0;
	walk_fail(entry, "cannot open", err);
	if (entry->depth && walk->visitor->denied && denied)
		return call(walk, walk->visitor->denied, entry, err);
	return -1;
}

static int examine(const struct walk *walk, struct walk_entry *entry, struct statx *stat)
{
	if (statx(entry->dir_fd, entry->name,
		  entry->depth ? AT_SYMLINK_NOFOLLOW | AT_NO_AUTOMOUNT : 0,
		  walk->visitor->statx_mask | STATX_TYPE | STATX_INO | STATX_BLOCKS, stat))
		return -1;
	entry->stat = stat;
	entry->type = stat->stx_mode & S_IFMT;
	entry->devno = makedev(stat->stx_dev_major, stat->stx_dev_minor);
	entry->inode = stat->stx_ino;
	return 0;
}

static bool is_mount(const struct walk_entry *entry, const struct walk_entry *parent)
{
	const struct statx *stat = entry->stat;

	if (stat->stx_attributes_mask & STATX_ATTR_MOUNT_ROOT)
		return stat->stx_attributes & (STATX_ATTR_MOUNT_ROOT | STATX_ATTR_AUTOMOUNT);
	/* Before Linux 5.8. */
	return entry->devno != parent->devno;
}

static int visit_directory(struct walk *walk, struct walk_entry *dir, struct error *err);

/* The first @parent_bytes of the walk's path are the path of @parent. */
static int visit(struct walk *walk, const struct walk_entry *parent, size_t parent_bytes,
		 const struct dirent64 *listed, struct error *err)
{
	const size_t name_bytes = strlen(listed->d_name) + 1;
	struct walk_entry entry = {
		.dir_fd = parent->fd,
		.name = listed->d_name,
		.root = parent->root,
		.depth = parent->depth + 1,
		.type = DTTOIF((mode_t)listed->d_type),
		.devno = parent->devno,
		.inode = listed->d_ino,
		.fd = -1,
	};
	struct statx stat;

	if (stop_check(err) ||
	    array_reserve(walk->path, walk->path_capacity, parent_bytes + 1 + name_bytes, err))
		return -1;
	if (parent_bytes)
		walk->path[parent_bytes++] = '/';
	memcpy(walk->path + parent_bytes, listed->d_name, name_bytes);
	entry.path = walk->path;

	if (walk->visitor->statx_mask || !entry.type || entry.type == S_IFDIR) {
		if (examine(walk, &entry, &stat))
			return unreachable_entry(walk, &entry, err);
		if (is_mount(&entry, parent)) {
			leave_out(walk, &entry, EXDEV);
			return call(walk, walk->visitor->mount, &entry, err);
		}
	}
	return entry.type == S_IFDIR ? visit_directory(walk, &entry, err) :
				       call(walk, walk->visitor->file, &entry, err);
}

static bool is_dots(const char *name)
{
	return name[0] == '.' && (!name[1] || (name[1] == '.' && !name[2]));
}

static int visit_contents(struct walk *walk, struct walk_entry *dir, struct error *err)
{
	const size_t path_bytes = strlen(dir->path);
	char *listing = malloc(LISTING_BYTES);
	int ret = listing ? 0 : error_no_memory(err);
	ssize_t got = 0;

	while (ret == 0 && (got = getdents64(dir->fd, listing, LISTING_BYTES)) > 0) {
		for (ssize_t at = 0; ret == 0 && at < got;) {
			const struct dirent64 *listed = (const void *)(listing + at);

			at += listed->d_reclen;
			if (!is_dots(listed->d_name))
				ret = visit(walk, dir, path_bytes, listed, err);
		}
		/* The path has grown, and may have moved. */
		walk->path[path_bytes] = '\0';
		dir->path = walk->path;
	}
	if (got < 0 && !leave_out(walk, dir, errno) && !walk_vanished())
		ret = walk_fail(dir, "cannot list", err);
	free(listing);
	return ret;
}

static int visit_directory(struct walk *walk, struct walk_entry *dir, struct error *err)
{
	int ret;

	if (dir->depth > WALK_MAX_DEPTH)
		return error_set(
			err, ELOOP,
			"%s: directories are nested deeper than the limit of %d, in %.200s",
			dir->root, WALK_MAX_DEPTH, dir->path);
	dir->fd = walk_open(dir);
	if (dir->fd < 0)
		return unreachable_entry(walk, dir, err);
	ret = call(walk, walk->visitor->enter, dir, err);
	if (ret == 0)
		ret = visit_contents(walk, dir, err);
	if (ret == 0)
		ret = call(walk, walk->visitor->leave, dir, err);
	fd_close(&dir->fd);
	return ret < 0 ? -1 : 0;
}

int tree_walk_counting(const char *root, const struct walk_visitor *visitor, void *ctx,
		       struct left_out *left_out, struct error *err)
{
	struct walk_entry top = { .dir_fd = AT_FDCWD, .name = root, .root = root, .path = "" };
	struct walk walk = { .visitor = visitor, .ctx = ctx, .left_out = left_out };
	struct statx stat;
	int ret;

	if (examine(&walk, &top, &stat))
		return walk_fail(&top, "cannot open", err);
	if (top.type != S_IFDIR)
		return error_set(err, ENOTDIR, "%s: is not a directory", root);
	if (array_reserve(walk.path, walk.path_capacity, 1, err))
		return -1;
	ret = visit_directory(&walk, &top, err);
	free(walk.path);
	return ret;
}

int tree_walk(const char *root, const struct walk_visitor *visitor, void *ctx, struct error *err)
{
	return tree_walk_counting(root, visitor, ctx, NULL, err);
}
