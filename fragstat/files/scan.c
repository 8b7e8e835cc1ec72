/*
 * The walk lists files into a batch. The batch is mapped in whatever order is quickest, on several
 * threads, and then counted in the order of the walk, which the walk's layout score depends on.
 */
#include "fragstat/files/scan.h"

#include <linux/magic.h>
#include <stdlib.h>
#include <sys/statfs.h>
#include <unistd.h>

#include "fragstat/files/btrfs_items.h"
#include "fragstat/files/ext_inodes.h"
#include "lib/base/array.h"
#include "lib/base/fdio.h"
#include "lib/base/parallel.h"
#include "lib/base/u64_map.h"
#include "lib/dev/sync.h"
#include "lib/tree/link_set.h"
#include "lib/tree/walk.h"

#define BATCH_FILES 16384
/* Each holds a descriptor; with the walk's own they stay under the usual limit of 1,024. */
#define BATCH_DIRECTORIES 400
#define JOB_FILES 64
#define MAX_THREADS 8

enum listed_state {
	LISTED,
	MAPPED,
	VANISHED,
	DENIED,
};

struct listed_file {
	int dir_fd;
	enum listed_state state;
	uint64_t inode;
	size_t path_at, name_at; /* in the batch's text */
	struct file_layout layout;
};

struct scan {
	const char *root;
	struct file_summary *summary;
	size_t max_worst;
	struct progress *progress;
	uint32_t block_bytes;
	uint32_t nr_threads;
	struct ext_inodes *ext_inodes;
	bool may_search_btrfs;
	struct link_set seen;
	struct histogram extent_sizes[MAX_THREADS];

	struct listed_file files[BATCH_FILES];
	struct u64_pair by_inode[BATCH_FILES]; /* an inode number, and its index in files */
	size_t nr_files;
	size_t unmapped[BATCH_FILES]; /* indexes in files */
	size_t nr_unmapped;
	int dir_fds[BATCH_DIRECTORIES];
	size_t nr_dirs;
	bool in_last_dir; /* the walk is still in the directory of the last descriptor */
	char *text;
	size_t text_bytes, text_capacity;
};

static struct layout_builder builder_for(struct scan *scan, struct listed_file *file,
					 uint32_t worker)
{
	return (struct layout_builder){
		.layout = &file->layout,
		.extent_sizes = &scan->extent_sizes[worker],
		.block_bytes = scan->block_bytes,
	};
}

static void map_from_inodes(struct scan *scan)
{
	qsort(scan->by_inode, scan->nr_files, sizeof(*scan->by_inode), compare_u64);
	for (size_t i = 0; i < scan->nr_files; i++) {
		struct listed_file *file = &scan->files[scan->by_inode[i].value];
		struct layout_builder builder = builder_for(scan, file, 0);

		if (ext_inodes_for_each_extent(scan->ext_inodes, scan->by_inode[i].key, layout_add,
					       &builder)) {
			layout_finish(&builder);
			file->state = MAPPED;
		}
	}
}

static bool map_by_searching(struct scan *scan, struct listed_file *file, uint32_t worker)
{
	struct layout_builder builder = builder_for(scan, file, worker);

	if (!scan->may_search_btrfs ||
	    !btrfs_items_for_each_extent(file->dir_fd, file->inode, layout_add, &builder))
		return false;
	layout_finish(&builder);
	file->state = MAPPED;
	return true;
}

static int map_by_opening(struct scan *scan, struct listed_file *file, uint32_t worker,
			  struct error *err)
{
	const struct walk_entry entry = {
		.dir_fd = file->dir_fd,
		.name = scan->text + file->name_at,
		.root = scan->root,
		.path = scan->text + file->path_at,
		.depth = 1,
		.type = S_IFREG,
	};
	struct layout_builder builder = builder_for(scan, file, worker);
	int fd = walk_open_for_ioctl(&entry), ret = 0;

	if (fd < 0) {
		file->state = walk_denied() ? DENIED : VANISHED;
		return walk_denied() || walk_vanished() ? 0 : walk_fail(&entry, "cannot open", err);
	}
	if (file_for_each_extent(fd, layout_add, &builder))
		ret = errno == EOPNOTSUPP ?
			      error_set(
				      err, ENOTSUP,
				      "%s: its file system does not tell where files lie (FIEMAP)",
				      scan->root) :
			      walk_fail(&entry, "cannot map its extents", err);
	layout_finish(&builder);
	file->state = MAPPED;
	fd_close(&fd);
	return ret;
}

static int run_job(void *ctx, uint32_t worker, uint64_t job, struct error *err)
{
	struct scan *scan = ctx;
	const uint64_t end = min_u64((job + 1) * JOB_FILES, scan->nr_unmapped);

	for (uint64_t i = job * JOB_FILES; i < end; i++) {
		struct listed_file *file = &scan->files[scan->unmapped[i]];

		if (!map_by_searching(scan, file, worker) &&
		    map_by_opening(scan, file, worker, err))
			return -1;
	}
	return 0;
}

static void empty_batch(struct scan *scan)
{
	while (scan->nr_dirs)
		fd_close(&scan->dir_fds[--scan->nr_dirs]);
	scan->nr_files = scan->nr_unmapped = scan->text_bytes = 0;
	scan->in_last_dir = false;
}

static int finish_batch(struct scan *scan, struct error *err)
{
	if (scan->ext_inodes)
		map_from_inodes(scan);
	for (size_t i = 0; i < scan->nr_files; i++)
		if (scan->files[i].state == LISTED)
			scan->unmapped[scan->nr_unmapped++] = i;
	if (parallel_run(scan->nr_threads, div_round_up(scan->nr_unmapped, JOB_FILES), run_job,
			 scan, err))
		return -1;
	for (const struct listed_file *file = scan->files; file < scan->files + scan->nr_files;
	     file++) {
		scan->summary->unreadable += file->state == DENIED;
		if (file->state == MAPPED &&
		    file_summary_add(scan->summary, &file->layout, scan->text + file->path_at,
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
	int met;

	if (entry->type != S_IFREG)
		return 0;
	met = link_set_meet_inode(&scan->seen, entry->devno, entry->inode, err);
	if (met)
		return met < 0 ? -1 : 0;
	if (hold_directory(scan, entry, err) ||
	    array_reserve(scan->text, scan->text_capacity, scan->text_bytes + path_bytes, err))
		return -1;
	memcpy(scan->text + scan->text_bytes, entry->path, path_bytes);
	scan->by_inode[scan->nr_files] = (struct u64_pair){ entry->inode, scan->nr_files };
	scan->files[scan->nr_files++] = (struct listed_file){
		.dir_fd = scan->dir_fds[scan->nr_dirs - 1],
		.inode = entry->inode,
		.path_at = scan->text_bytes,
		.name_at = scan->text_bytes + path_bytes - 1 - strlen(entry->name),
	};
	scan->text_bytes += path_bytes;
	return scan->nr_files == BATCH_FILES ? finish_batch(scan, err) : 0;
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
	scan->root = path;
	scan->summary = summary;
	scan->max_worst = max_worst;
	scan->progress = progress;
	scan->block_bytes = (uint32_t)max_u64((uint64_t)geometry.f_bsize, KERNEL_SECTOR_BYTES);
	scan->nr_threads = parallel_default_threads(MAX_THREADS);
	scan->ext_inodes = ext_inodes_open(path);
	scan->may_search_btrfs = (uint32_t)geometry.f_type == BTRFS_SUPER_MAGIC && geteuid() == 0;

	ret = tree_walk(path, &visitor, scan, err) ? -1 : finish_batch(scan, err);
	for (uint32_t worker = 0; worker < scan->nr_threads; worker++)
		histogram_merge(&summary->extent_sizes, &scan->extent_sizes[worker]);

	empty_batch(scan);
	ext_inodes_close(scan->ext_inodes);
	link_set_free(&scan->seen);
	free(scan->text);
	free(scan);
	return ret;
}
