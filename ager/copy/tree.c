#include "ager/copy/tree.h"

#include <limits.h>
#include <stdlib.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "ager/copy/attributes.h"
#include "ager/copy/contents.h"
#include "ager/copy/flags.h"
#include "ager/copy/seals.h"
#include "ager/copy/subvolumes.h"
#include "ager/copy/xattrs.h"
#include "lib/base/fdio.h"
#include "lib/base/rng.h"
#include "lib/base/u64_map.h"

/* What the makers of an inode return if they have recorded it as lost. */
#define LEFT_OUT 1

struct open_folder {
	int fd;
	bool read_only; /* it is a subvolume that is to be so */
};

struct copier {
	const struct tree_copy_options *options;
	struct route route;
	struct stat root;
	bool inherits_acl, inherits_flags;
	uint64_t done_bytes;
	struct open_folder folders[WALK_MAX_DEPTH + 1]; /* of the copy, by depth */
	uint32_t open_depth;
	struct u64_map linked; /* a file with links, to its index in first_names plus 1 */
	struct path_list first_names;
	struct sharing sharing;
	struct seal_list seals;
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

bool tree_is_locked(int code)
{
	struct left_out left_out = { 0 };

	return left_out_count(&left_out, code) && left_out.locked;
}

static bool is_destination(const struct copier *copier, const struct walk_entry *entry)
{
	return entry->devno == copier->root.st_dev && entry->inode == copier->root.st_ino;
}

static struct pair pair_of(const struct copier *copier, const struct walk_entry *entry)
{
	return (struct pair){
		.route = &copier->route,
		.entry = entry,
		.from_fd = entry->fd,
		.to_fd = -1,
		.to_dir_fd = entry->depth ? copier->folders[entry->depth - 1].fd : -1,
	};
}

static int finish_inode(struct copier *copier, const struct pair *pair, bool read_only,
			struct error *err)
{
	struct seal seal = { .read_only = read_only };

	if (attributes_copy(pair, copier->inherits_acl, &seal.flags, err))
		return -1;
	return seal_list_add(&copier->seals, pair->entry->path, seal, err);
}

static int make_folder(struct pair *pair, struct error *err)
{
	const struct walk_entry *entry = pair->entry;

	if (subvolume_is_here(pair)) {
		if (subvolume_make(pair, err))
			return -1;
	} else if (mkdirat(pair->to_dir_fd, entry->name, S_IRWXU) &&
		   (errno != EEXIST || !is_lost_and_found(entry))) {
		return pair_fail(pair, "make the folder", err);
	}
	pair->to_fd = openat(pair->to_dir_fd, entry->name,
			     O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
	if (pair->to_fd >= 0)
		return 0;
	return errno == EACCES && is_lost_and_found(entry) ? WALK_SKIP :
							     pair_fail(pair, "open", err);
}

static int enter_folder(void *ctx, const struct walk_entry *entry, struct error *err)
{
	struct copier *copier = ctx;
	struct open_folder *folder = &copier->folders[entry->depth];
	struct pair pair = pair_of(copier, entry);
	int ret;

	if (is_destination(copier, entry))
		return WALK_SKIP;
	if (!entry->depth)
		pair.to_fd = copier->route.root_fd;
	else if ((ret = make_folder(&pair, err)))
		return ret;
	*folder = (struct open_folder){ .fd = pair.to_fd };
	copier->open_depth = entry->depth;
	if (subvolume_is_here(&pair) &&
	    subvolume_copy_settings(&pair, copier->options->owns_file_system, &folder->read_only,
				    err))
		return -1;
	return flags_copy_early(&pair, &copier->inherits_flags, err);
}

static int leave_folder(void *ctx, const struct walk_entry *entry, struct error *err)
{
	struct copier *copier = ctx;
	const struct open_folder *folder = &copier->folders[entry->depth];
	struct pair pair = pair_of(copier, entry);

	pair.to_fd = folder->fd;
	if (finish_inode(copier, &pair, folder->read_only, err))
		return -1;
	if (entry->depth)
		close(copier->folders[copier->open_depth--].fd);
	return 0;
}

static int make_regular(struct copier *copier, struct pair *pair, struct error *err)
{
	pair->from_fd = walk_open(pair->entry);
	if (pair->from_fd < 0 && tree_is_locked(errno)) {
		pair_lose(pair, "encrypted files", errno);
		return LEFT_OUT;
	}
	if (pair->from_fd < 0)
		return walk_fail(pair->entry, "cannot open", err);
	pair->to_fd = openat(pair->to_dir_fd, pair->entry->name,
			     O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, S_IRUSR | S_IWUSR);
	if (pair->to_fd < 0)
		return pair_fail(pair, "create", err);
	if (flags_copy_early(pair, &copier->inherits_flags, err))
		return -1;
	return contents_copy(pair, &copier->sharing, err);
}

static int make_softlink(const struct pair *pair, struct error *err)
{
	const struct walk_entry *entry = pair->entry;
	char text[PATH_MAX];
	const ssize_t length = readlinkat(entry->dir_fd, entry->name, text, sizeof(text) - 1);

	if (length < 0)
		return walk_fail(entry, "cannot read the link", err);
	text[length] = '\0';
	if (symlinkat(text, pair->to_dir_fd, entry->name) == 0)
		return 0;
	/* XFS holds no text of more than 1,023 bytes. */
	if (errno == ENAMETOOLONG)
		errno = E2BIG;
	return pair_refused(pair, "symbolic links", err) ? -1 : LEFT_OUT;
}

static int make_special(const struct pair *pair, struct error *err)
{
	const struct walk_entry *entry = pair->entry;

	if (mknodat(pair->to_dir_fd, entry->name, entry->type,
		    makedev(entry->stat->stx_rdev_major, entry->stat->stx_rdev_minor)) == 0)
		return 0;
	return pair_refused(pair, "special files", err) ? -1 : LEFT_OUT;
}

static int copy_inode(struct copier *copier, struct pair *pair, struct error *err)
{
	const mode_t type = pair->entry->type;
	int ret = S_ISREG(type) ? make_regular(copier, pair, err) :
		  S_ISLNK(type) ? make_softlink(pair, err) :
				  make_special(pair, err);

	if (ret == 0)
		ret = finish_inode(copier, pair, false, err);
	if (pair->to_fd >= 0 && close(pair->to_fd) && ret == 0)
		ret = pair_fail(pair, "write", err);
	fd_close(&pair->from_fd);
	return ret;
}

static int make_link(const struct pair *pair, const char *first_name, struct error *err)
{
	const char *name;
	int dir_fd = revisit_open_parent(pair->route->root_fd, first_name, &name), ret = 0;

	if (dir_fd < 0 || flags_link_anyway(dir_fd, name, pair->to_dir_fd, pair->entry->name))
		ret = pair_fail(pair, "make the hard link", err);
	fd_close(&dir_fd);
	return ret;
}

static int copy_name(struct copier *copier, struct pair *pair, struct error *err)
{
	const struct walk_entry *entry = pair->entry;
	uint64_t *number = NULL;
	int ret;

	if (entry->stat->stx_nlink > 1 &&
	    u64_map_at(&copier->linked, rng_mix(entry->devno) ^ entry->inode, &number, err))
		return -1;
	if (number && *number)
		return make_link(pair, copier->first_names.paths[*number - 1], err);
	ret = copy_inode(copier, pair, err);
	if (ret || !number)
		return ret < 0 ? -1 : 0;
	*number = copier->first_names.count + 1;
	return path_list_add(&copier->first_names, entry->path, err);
}

static int copy_file(void *ctx, const struct walk_entry *entry, struct error *err)
{
	struct copier *copier = ctx;
	const struct tree_copy_options *options = copier->options;
	struct pair pair = pair_of(copier, entry);

	if ((options->tend && options->tend(options->ctx, err)) || copy_name(copier, &pair, err))
		return -1;
	copier->done_bytes += S_ISREG(entry->type) ? entry->stat->stx_size : 0;
	progress_report(options->progress, copier->done_bytes, options->total_bytes);
	return 0;
}

static int pass_mount(void *ctx, const struct walk_entry *entry, struct error *err)
{
	const struct copier *copier = ctx;
	const struct pair pair = pair_of(copier, entry);

	(void)err;
	if (!is_destination(copier, entry))
		pair_lose(&pair, "other mounts, and what they cover", 0);
	return 0;
}

static int copy_all(struct copier *copier, const char *source, const char *destination,
		    struct error *err)
{
	static const struct walk_visitor visitor = {
		.statx_mask = STATX_BASIC_STATS,
		.enter = enter_folder,
		.leave = leave_folder,
		.file = copy_file,
		.denied = tree_excuse_lost_and_found,
		.mount = pass_mount,
	};
	struct route *route = &copier->route;

	route->root_fd = open(destination, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	if (route->root_fd < 0 || fstat(route->root_fd, &copier->root))
		return error_errno(err, "%s: cannot open the directory", route->name);
	copier->inherits_acl = xattrs_hand_down_acl(route->root_fd);
	if (side_examine(&route->from, source, err) || side_examine(&route->to, destination, err) ||
	    tree_walk(source, &visitor, copier, err))
		return -1;
	return seal_list_apply(&copier->seals, route, err);
}

int tree_copy(const char *source, const char *destination, const struct tree_copy_options *options,
	      struct error *err)
{
	struct losses unwanted = { 0 };
	struct copier copier = {
		.options = options,
		.route = { .name = options->name ? options->name : destination,
			   .losses = options->losses ? options->losses : &unwanted,
			   .hollow = options->hollow },
	};
	const int ret = copy_all(&copier, source, destination, err);

	while (copier.open_depth)
		close(copier.folders[copier.open_depth--].fd);
	fd_close(&copier.route.root_fd);
	u64_map_free(&copier.linked);
	path_list_free(&copier.first_names);
	sharing_free(&copier.sharing);
	seal_list_free(&copier.seals);
	return ret;
}
