/*
 * The walk lists files into a batch. The batch is mapped in whatever order is quickest, on several
 * threads, and then counted in the order of the walk, which the walk's layout score depends on.
 */
#include "lib/layout/scan.h"

#include <stdlib.h>

#include "lib/base/array.h"
#include "lib/base/fdio.h"
#include "lib/dev/sync.h"
#include "lib/layout/mapper.h"
#include "lib/tree/link_set.h"
#include "lib/tree/walk.h"

/* Each holds a descriptor; with the walk's own they stay under the usual limit of 1,024. */
#define BATCH_DIRECTORIES 400

struct scan {
	struct file_summary *summary;
	size_t max_worst;
	struct progress *progress;
	uint32_t block_bytes;
	struct mapper *mapper;
	struct link_set seen;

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

static int finish_batch(struct scan *scan, struct error *err)
{
	struct file_batch *batch = &scan->batch;

	if (mapper_map(scan->mapper, batch, &scan->summary->extent_sizes, err))
		return -1;
	for (const struct listed_file *file = batch->files; file < batch->files + batch->nr_files;
	     file++) {
		scan->summary->unreadable += file->state == DENIED;
		if (file->state == MAPPED &&
		    file_summary_add(scan->summary, &file->layout, batch->text + file->path_at,
				     scan->block_bytes, scan->max_worst, err))
			return -1;
	}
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

static int list_file(void *ctx, const struct walk_entry *entry, struct error *err)
{
	const size_t path_bytes = strlen(entry->path) + 1;
	struct scan *scan = ctx;
	struct file_batch *batch = &scan->batch;
	int met;

	if (entry->type != S_IFREG)
		return 0;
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

static int count_denied(void *ctx, const struct walk_entry *entry __attribute__((unused)),
			struct error *err __attribute__((unused)))
{
	const struct scan *scan = ctx;

	scan->summary->unreadable++;
	return 0;
}

int scan_files(struct file_summary *summary, const char *path, size_t max_worst,
	       struct progress *progress, struct error *err)
{
	static const struct walk_visitor visitor = {
		.enter = change_directory,
		.leave = change_directory,
		.file = list_file,
		.denied = count_denied,
	};
	struct statfs geometry;
	struct scan *scan;
	int ret;

	if (sync_file_system(path, err))
		return -1;
	if (statfs(path, &geometry))
		return error_errno(err, "%s: cannot get its block size", path);
	scan = calloc(1, sizeof(*scan));
	if (!scan)
		return error_no_memory(err);
	scan->summary = summary;
	scan->max_worst = max_worst;
	scan->progress = progress;
	scan->block_bytes = (uint32_t)max_u64((uint64_t)geometry.f_bsize, KERNEL_SECTOR_BYTES);
	scan->mapper = mapper_open(path, &geometry, scan->block_bytes);

	if (!scan->mapper)
		ret = error_no_memory(err);
	else
		ret = tree_walk(path, &visitor, scan, err) ? -1 : finish_batch(scan, err);

	empty_batch(scan);
	mapper_close(scan->mapper);
	link_set_free(&scan->seen);
	free(scan->batch.text);
	free(scan);
	return ret;
}
