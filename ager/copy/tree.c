#include "ager/copy/tree.h"

#include <stdlib.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "ager/copy/contents.h"
#include "lib/base/array.h"
#include "lib/base/fdio.h"
#include "lib/base/rng.h"
#include "lib/base/u64_map.h"

struct copier {
	struct target *target;
	struct stat target_root;
	struct progress *progress;
	uint64_t done_bytes, total_bytes;
	int folder_fds[WALK_MAX_DEPTH + 1]; /* of the copy, by depth, from 1 to open_depth */
	uint32_t open_depth;
	struct u64_map first_names; /* a file with links, to its index in paths plus 1 */
	char **paths;
	size_t nr_paths, capacity;
};

static bool is_lost_and_found(const struct walk_entry *entry)
{
	return strcmp(entry->path, "lost+found") == 0;
}

int tree_excuse_lost_and_found(void *ctx, const struct walk_entry *entry, struct error *err)
{
	(void)ctx;
	(void)err;
	return is_lost_and_found(entry) ? 0 : -1;
}

static int parent_fd(const struct copier *copier, const struct walk_entry *entry)
{
	return entry->depth > 1 ? copier->folder_fds[entry->depth - 1] : copier->target->root_fd;
}

static int fail(const struct copier *copier, const struct walk_entry *entry, const char *what,
		struct error *err)
{
	return error_errno(err, "%s: %s: cannot %s", copier->target->name, entry->path, what);
}

/* The owner comes first, since changing it clears the set-user-ID bit. */
static int copy_attributes(const struct copier *copier, const struct walk_entry *entry,
			   struct error *err)
{
	const struct statx *stat = entry->stat;
	const struct timespec times[] = { { .tv_nsec = UTIME_OMIT },
					  { stat->stx_mtime.tv_sec, stat->stx_mtime.tv_nsec } };
	const int dir_fd = parent_fd(copier, entry);
	const bool same_owner = fchownat(dir_fd, entry->name, stat->stx_uid, stat->stx_gid,
					 AT_SYMLINK_NOFOLLOW) == 0;
	const mode_t mode = stat->stx_mode & (same_owner ? ALLPERMS : ACCESSPERMS | S_ISVTX);

	if (!S_ISLNK(entry->type) && fchmodat(dir_fd, entry->name, mode, 0))
		return fail(copier, entry, "set the mode", err);
	if (utimensat(dir_fd, entry->name, times, AT_SYMLINK_NOFOLLOW))
		return fail(copier, entry, "set the time", err);
	return 0;
}

static int enter_folder(void *ctx, const struct walk_entry *entry, struct error *err)
{
	struct copier *copier = ctx;
	const int dir_fd = parent_fd(copier, entry);
	int fd;

	if (!entry->depth)
		return 0;
	if (entry->devno == copier->target_root.st_dev &&
	    entry->inode == copier->target_root.st_ino)
		return WALK_SKIP;
	if (mkdirat(dir_fd, entry->name, S_IRWXU) && (errno != EEXIST || !is_lost_and_found(entry)))
		return fail(copier, entry, "make the folder", err);
	fd = openat(dir_fd, entry->name, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
	if (fd < 0 && errno == EACCES && is_lost_and_found(entry))
		return WALK_SKIP;
	if (fd < 0)
		return fail(copier, entry, "open", err);
	copier->folder_fds[++copier->open_depth] = fd;
	return 0;
}

static int leave_folder(void *ctx, const struct walk_entry *entry, struct error *err)
{
	struct copier *copier = ctx;

	if (!entry->depth)
		return 0;
	close(copier->folder_fds[copier->open_depth--]);
	return copy_attributes(copier, entry, err);
}

static int copy_regular(struct copier *copier, const struct walk_entry *entry, struct error *err)
{
	int from_fd = walk_open(entry), to_fd, ret;

	if (from_fd < 0)
		return walk_fail(entry, "cannot open", err);
	to_fd = openat(parent_fd(copier, entry), entry->name,
		       O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, S_IRUSR | S_IWUSR);
	ret = to_fd < 0 ? fail(copier, entry, "create", err) :
			  contents_copy(from_fd, to_fd, entry->stat->stx_size, entry->path, err);
	if (to_fd >= 0 && close(to_fd) && ret == 0)
		ret = fail(copier, entry, "write", err);
	fd_close(&from_fd);
	return ret;
}

static int copy_softlink(const struct copier *copier, const struct walk_entry *entry,
			 struct error *err)
{
	char text[PATH_MAX];
	const ssize_t length = readlinkat(entry->dir_fd, entry->name, text, sizeof(text) - 1);

	if (length < 0)
		return walk_fail(entry, "cannot read the link", err);
	text[length] = '\0';
	if (symlinkat(text, parent_fd(copier, entry), entry->name))
		return fail(copier, entry, "make the link", err);
	return 0;
}

static int copy_inode(struct copier *copier, const struct walk_entry *entry, struct error *err)
{
	if (S_ISREG(entry->type))
		return copy_regular(copier, entry, err);
	if (S_ISLNK(entry->type))
		return copy_softlink(copier, entry, err);
	if (mknodat(parent_fd(copier, entry), entry->name, entry->type,
		    makedev(entry->stat->stx_rdev_major, entry->stat->stx_rdev_minor)))
		return fail(copier, entry, "make the special file", err);
	return 0;
}

/* Sets *@path to the name that the file was first met by, or to NULL if this is it. */
static int find_first_name(struct copier *copier, const struct walk_entry *entry, const char **path,
			   struct error *err)
{
	uint64_t *number;

	*path = NULL;
	if (entry->stat->stx_nlink < 2)
		return 0;
	if (u64_map_at(&copier->first_names, rng_mix(entry->devno) ^ entry->inode, &number, err) ||
	    array_reserve(copier->paths, copier->capacity, copier->nr_paths + 1, err))
		return -1;
	if (*number) {
		*path = copier->paths[*number - 1];
		return 0;
	}
	copier->paths[copier->nr_paths] = strdup(entry->path);
	if (!copier->paths[copier->nr_paths])
		return error_no_memory(err);
	*number = ++copier->nr_paths;
	return 0;
}

static int copy_file(void *ctx, const struct walk_entry *entry, struct error *err)
{
	struct copier *copier = ctx;
	const char *first_name;

	if (target_tend(copier->target, err) || find_first_name(copier, entry, &first_name, err))
		return -1;
	if (!first_name) {
		if (copy_inode(copier, entry, err) || copy_attributes(copier, entry, err))
			return -1;
	} else if (linkat(copier->target->root_fd, first_name, parent_fd(copier, entry),
			  entry->name, 0)) {
		return fail(copier, entry, "make the hard link", err);
	}
	copier->done_bytes += S_ISREG(entry->type) ? entry->stat->stx_size : 0;
	progress_report(copier->progress, copier->done_bytes, copier->total_bytes);
	return 0;
}

int tree_copy(const char *source, const struct tree_size *size, struct target *target,
	      struct progress *progress, struct error *err)
{
	static const struct walk_visitor visitor = {
		.statx_mask = STATX_BASIC_STATS,
		.enter = enter_folder,
		.leave = leave_folder,
		.file = copy_file,
		.denied = tree_excuse_lost_and_found,
	};
	struct copier copier = { .target = target,
				 .progress = progress,
				 .total_bytes = size->bytes };
	int ret;

	if (fstat(target->root_fd, &copier.target_root))
		return error_errno(err, "%s: cannot examine", target->name);
	ret = tree_walk(source, &visitor, &copier, err);
	while (copier.open_depth)
		close(copier.folder_fds[copier.open_depth--]);
	for (size_t i = 0; i < copier.nr_paths; i++)
		free(copier.paths[i]);
	free(copier.paths);
	u64_map_free(&copier.first_names);
	return ret;
}
