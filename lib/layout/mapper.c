#include "lib/layout/mapper.h"

#include <linux/magic.h>
#include <stdlib.h>
#include <unistd.h>

#include "lib/base/fdio.h"
#include "lib/base/parallel.h"
#include "lib/base/u64_map.h"
#include "lib/layout/btrfs_items.h"
#include "lib/layout/ext_inodes.h"
#include "lib/layout/open_file.h"
#include "lib/tree/walk.h"

#define JOB_FILES 64
#define MAX_THREADS 8

struct mapper {
	const char *root;
	const struct mounted_fs *fs;
	uint32_t nr_threads;
	struct ext_inodes *ext_inodes;
	bool may_search_btrfs;

	struct file_batch *batch;
	struct histogram extent_sizes[MAX_THREADS];
	struct shared_list shared[MAX_THREADS];
	struct u64_pair by_inode[BATCH_FILES]; /* an inode number, and its index in the batch */
};

struct mapper *mapper_open(const char *root, const struct mounted_fs *fs)
{
	struct mapper *mapper = calloc(1, sizeof(*mapper));

	if (!mapper)
		return NULL;
	mapper->root = root;
	mapper->fs = fs;
	mapper->nr_threads = parallel_default_threads(MAX_THREADS);
	mapper->ext_inodes = ext_inodes_open(root);
	mapper->may_search_btrfs = fs->magic == BTRFS_SUPER_MAGIC && geteuid() == 0;
	return mapper;
}

static struct layout_builder builder_for(struct mapper *mapper, struct listed_file *file,
					 uint32_t worker)
{
	return (struct layout_builder){
		.layout = &file->layout,
		.extent_sizes = &mapper->extent_sizes[worker],
		.shared = &mapper->shared[worker],
		.block_bytes = mapper->fs->block_bytes,
		.has_smaller_blocks = mapper->fs->magic == OVERLAYFS_SUPER_MAGIC,
	};
}

static struct listed_file *in_inode_order(const struct mapper *mapper, size_t rank)
{
	return &mapper->batch->files[mapper->by_inode[rank].value];
}

static void map_from_inodes(struct mapper *mapper)
{
	for (size_t rank = 0; rank < mapper->batch->nr_files; rank++) {
		struct listed_file *file = in_inode_order(mapper, rank);
		struct layout_builder builder = builder_for(mapper, file, 0);

		if (ext_inodes_for_each_extent(mapper->ext_inodes, file->inode, layout_add,
					       &builder)) {
			layout_finish(&builder);
			file->state = MAPPED;
		}
	}
}

/* Where the files end that one search can serve: of one subvolume, and with close numbers. */
static size_t end_of_neighbours(const struct mapper *mapper, size_t rank, size_t limit)
{
	while (++rank < limit) {
		const struct listed_file *file = in_inode_order(mapper, rank);
		const struct listed_file *previous = in_inode_order(mapper, rank - 1);

		if (file->devno != previous->devno ||
		    file->inode - previous->inode > BTRFS_NEAR_INODES)
			break;
	}
	return rank;
}

static int map_by_searching(void *ctx, uint32_t worker, uint64_t job, struct error *err)
{
	struct mapper *mapper = ctx;
	const size_t limit = (size_t)min_u64((job + 1) * JOB_FILES, mapper->batch->nr_files);
	struct btrfs_items *items = btrfs_items_new();
	int found = 0;

	if (!items)
		return error_no_memory(err);
	for (size_t rank = (size_t)job * JOB_FILES, end = rank; rank < limit && found >= 0;
	     rank++) {
		struct listed_file *file = in_inode_order(mapper, rank);
		struct layout_builder builder = builder_for(mapper, file, worker);

		if (rank == end) {
			end = end_of_neighbours(mapper, rank, limit);
			btrfs_items_begin(items, file->dir_fd,
					  in_inode_order(mapper, end - 1)->inode);
		}
		found = btrfs_items_add_extents(items, file->inode, &builder, err);
		if (found > 0) {
			layout_finish(&builder);
			file->state = MAPPED;
		}
	}
	free(items);
	if (found >= 0)
		return 0;
	return err->code == EINTR ? -1 : error_wrap(err, "%s", mapper->root);
}

struct walk_entry batch_entry(const struct file_batch *batch, const struct listed_file *file,
			      const char *root)
{
	return (struct walk_entry){
		.dir_fd = file->dir_fd,
		.name = batch->text + file->name_at,
		.root = root,
		.path = batch->text + file->path_at,
		.depth = 1,
		.type = S_IFREG,
	};
}

static int map_by_opening(struct mapper *mapper, struct listed_file *file, uint32_t worker,
			  struct error *err)
{
	const struct walk_entry entry = batch_entry(mapper->batch, file, mapper->root);
	struct layout_builder builder = builder_for(mapper, file, worker);
	int fd = walk_open_for_ioctl(&entry), ret = 0;

	if (fd < 0) {
		file->state = UNOPENED;
		file->code = errno;
		return 0;
	}
	if (layout_of_open_file(&builder, fd, mapper->fs)) {
		file->layout.lacks_fiemap = errno == EOPNOTSUPP;
		if (!file->layout.lacks_fiemap)
			ret = walk_fail(&entry, "cannot map its extents", err);
	}
	file->state = MAPPED;
	fd_close(&fd);
	return ret;
}

static int map_unmapped(void *ctx, uint32_t worker, uint64_t job, struct error *err)
{
	struct mapper *mapper = ctx;
	struct listed_file *files = mapper->batch->files;
	const uint64_t end = min_u64((job + 1) * JOB_FILES, mapper->batch->nr_files);

	for (uint64_t i = job * JOB_FILES; i < end; i++)
		if (files[i].state == LISTED && map_by_opening(mapper, &files[i], worker, err))
			return -1;
	return 0;
}

static int run_jobs(struct mapper *mapper, parallel_fn *fn, struct error *err)
{
	const uint64_t nr_jobs = div_round_up(mapper->batch->nr_files, JOB_FILES);

	return parallel_run(mapper->nr_threads, nr_jobs, fn, mapper, err);
}

static int take_short_cut(struct mapper *mapper, struct error *err)
{
	const struct file_batch *batch = mapper->batch;

	if (!mapper->ext_inodes && !mapper->may_search_btrfs)
		return 0;
	for (size_t i = 0; i < batch->nr_files; i++)
		mapper->by_inode[i] = (struct u64_pair){ batch->files[i].inode, i };
	qsort(mapper->by_inode, batch->nr_files, sizeof(*mapper->by_inode), compare_u64);
	if (mapper->may_search_btrfs)
		return run_jobs(mapper, map_by_searching, err);
	map_from_inodes(mapper);
	return 0;
}

int mapper_map(struct mapper *mapper, struct file_batch *batch, struct histogram *extent_sizes,
	       struct overlap *overlap, struct error *err)
{
	mapper->batch = batch;
	memset(mapper->extent_sizes, 0, sizeof(mapper->extent_sizes));
	if (take_short_cut(mapper, err) || run_jobs(mapper, map_unmapped, err))
		return -1;
	for (uint32_t worker = 0; worker < mapper->nr_threads; worker++) {
		histogram_merge(extent_sizes, &mapper->extent_sizes[worker]);
		if (overlap_take(overlap, &mapper->shared[worker], err))
			return -1;
	}
	return 0;
}

void mapper_close(struct mapper *mapper)
{
	if (!mapper)
		return;
	ext_inodes_close(mapper->ext_inodes);
	for (uint32_t worker = 0; worker < MAX_THREADS; worker++)
		free(mapper->shared[worker].extents);
	free(mapper);
}
