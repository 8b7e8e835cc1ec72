/*
 * The walk lists files into a batch. The batch is mapped in whatever order is quickest, on several
 * threads, and then counted in the order of the walk, which the walk's layout score depends on.
 */
#include "lib/layout/scan.h"

#include <linux/magic.h>
#include <stdlib.h>

#include "lib/base/array.h"
#include "lib/base/fdio.h"
#include "lib/dev/sync.h"
#include "lib/layout/mapper.h"
#include "lib/tree/link_set.h"
#include "lib/tree/walk.h"

/* Each holds a descriptor; with the walk's own they stay under the usual limit of 1,024. */
#define BATCH_DIRECTORIES 400

/* With its option xino, an overlay keeps a file's layer in the top bits of its inode number. */
#define LAYER_SHIFT 52

struct scan {
	const char *root;
	struct file_summary *summary;
	size_t max_worst;
	struct progress *progress;
	struct mounted_fs fs;
	struct mapper *mapper;
	struct link_set seen;
	struct overlap overlap;

	struct file_batch batch;
	int dir_fds[BATCH_DIRECTORIES];
	size_t nr_dirs;
	bool in_last_dir; /* the walk is still in the directory of the last descriptor */
};

static void empty_batch(struct scan *scan)
{
	while (scan->nr_dirs)
		fd_close(&scan->dir_fds[--scan->nr_dirs]);
	scan->batch.nr_files = scan->batch.text_bytes = 0;
	scan->in_last_dir = false;
}

static int no_fiemap(const struct scan *scan, struct error *err)
{
	return error_set(err, ENOTSUP, "%s: its file system does not tell where files lie (FIEMAP)",
			 scan->root);
}

static int count_file(struct scan *scan, const struct listed_file *file, struct error *err)
{
	const struct walk_entry entry = batch_entry(&scan->batch, file, scan->root);

	if (file->state == UNOPENED) {
		errno = file->code;
		return left_out_count(&scan->summary->left_out, errno) || walk_vanished() ?
			       0 :
			       walk_fail(&entry, "cannot open", err);
	}
	/* Another layer of an overlay may tell. */
	if (file->layout.lacks_fiemap && scan->fs.magic != OVERLAYFS_SUPER_MAGIC)
		return no_fiemap(scan, err);
	return file_summary_add(scan->summary, &file->layout, entry.path, scan->max_worst, err);
}

static int finish_batch(struct scan *scan, struct error *err)
{
	struct file_batch *batch = &scan->batch;

	if (mapper_map(scan->mapper, batch, &scan->summary->extent_sizes, &scan->overlap, err))
		return -1;
	for (size_t i = 0; i < batch->nr_files; i++)
		if (count_file(scan, &batch->files[i], err))
			return -1;
	empty_batch(scan);
	progress_report(scan->progress, scan->summary->count, 0);
	return 0;
}

/* The walk closes a directory on leaving it, so the batch keeps a descriptor of its own. */
static int hold_directory(struct scan *scan, const struct walk_entry *entry, struct error *err)
{
	int fd;

	if (scan->in_last_dir)
		return 0;
	fd = fcntl(entry->dir_fd, F_DUPFD_CLOEXEC, 0);
	if (fd < 0)
		return walk_fail(entry, "cannot open its directory", err);
	scan->dir_fds[scan->nr_dirs++] = fd;
	scan->in_last_dir = true;
	return 0;
}

/* Btrfs gives each subvolume a device number, but they all share one space. */
static uint64_t device_of(const struct scan *scan, const struct walk_entry *entry)
{
	if (scan->fs.magic != OVERLAYFS_SUPER_MAGIC)
		return 0;
	return entry->devno ^ (entry->inode >> LAYER_SHIFT << LAYER_SHIFT);
}

static int list_file(void *ctx, const struct walk_entry *entry, struct error *err)
{
	const size_t path_bytes = strlen(entry->path) + 1;
	struct scan *scan = ctx;
	struct file_batch *batch = &scan->batch;
	int met = 0;

	if (entry->type != S_IFREG)
		return 0;
	if (!entry->stat || entry->stat->stx_nlink > 1)
		met = link_set_meet_inode(&scan->seen, entry->devno, entry->inode, err);
	if (met)
		return met < 0 ? -1 : 0;
	if (hold_directory(scan, entry, err) ||
	    array_reserve(batch->text, batch->text_capacity, batch->text_bytes + path_bytes, err))
		return -1;
	memcpy(batch->text + batch->text_bytes, entry->path, path_bytes);
	batch->files[batch->nr_files++] = (struct listed_file){
		.dir_fd = scan->dir_fds[scan->nr_dirs - 1],
		.devno = entry->devno,
		.inode = entry->inode,
		.path_at = batch->text_bytes,
		.name_at = batch->text_bytes + path_bytes - 1 - strlen(entry->name),
		.layout.device = device_of(scan, entry),
	};
	batch->text_bytes += path_bytes;
	return batch->nr_files == BATCH_FILES ? finish_batch(scan, err) : 0;
}

static int change_directory(void *ctx, const struct walk_entry *entry __attribute__((unused)),
			    struct error *err)
{
	struct scan *scan = ctx;

	scan->in_last_dir = false;
	return scan->nr_dirs == BATCH_DIRECTORIES ? finish_batch(scan, err) : 0;
}

static int walk_and_map(struct scan *scan, struct error *err)
{
	const struct walk_visitor visitor = {
		.statx_mask = walk_listing_suffices(scan->fs.magic) ? 0 : STATX_NLINK,
		.enter = change_directory,
		.leave = change_directory,
		.file = list_file,
	};
	struct file_summary *summary = scan->summary;
	int is_known;

	if (tree_walk_counting(scan->root, &visitor, scan, &summary->left_out, err) ||
	    finish_batch(scan, err))
		return -1;
	is_known = overlap_finish(&scan->overlap, &summary->shared_bytes, err);
	if (is_known < 0)
		return -1;
	summary->knows_sharing = is_known;
	left_out_look_around(&summary->left_out, scan->root);
	summary->unreadable = left_out_unreadable(&summary->left_out);
	return summary->count && summary->without_fiemap == summary->count ? no_fiemap(scan, err) :
									     0;
}

int scan_files(struct file_summary *summary, const char *path, size_t max_worst,
	       struct progress *progress, struct error *err)
{
	struct mounted_fs fs;
	struct scan *scan;
	int ret;

	if (sync_file_system(path, err) || mounted_fs_of(&fs, path, err))
		return -1;
	scan = calloc(1, sizeof(*scan));
	if (!scan)
		return error_no_memory(err);
	scan->root = path;
	scan->summary = summary;
	scan->max_worst = max_worst;
	scan->progress = progress;
	scan->fs = fs;
	scan->mapper = mapper_open(path, &scan->fs);

	ret = scan->mapper ? walk_and_map(scan, err) : error_no_memory(err);

	empty_batch(scan);
	mapper_close(scan->mapper);
	link_set_free(&scan->seen);
	overlap_free(&scan->overlap);
	free(scan->batch.text);
	free(scan);
	return ret;
}
