#include "ager/run/survey.h"

#include <unistd.h>
#include <xxhash.h>

#include "ager/exec/content.h"
#include "lib/dev/sync.h"
#include "lib/extent/extent_set.h"
#include "lib/text/units.h"
#include "lib/tree/file_extents.h"
#include "lib/tree/walk.h"

#define NS_PER_SECOND INT64_C(1000000000)

static bool is_lost_and_found(const struct walk_entry *entry)
{
	return strcmp(entry->path, "lost+found") == 0;
}

static int pass_lost_and_found(void *ctx, const struct walk_entry *entry, struct error *err)
{
	(void)ctx;
	(void)err;
	return is_lost_and_found(entry) ? WALK_SKIP : 0;
}

static int excuse_lost_and_found(void *ctx, const struct walk_entry *entry, struct error *err)
{
	(void)ctx;
	(void)err;
	return is_lost_and_found(entry) ? 0 : -1;
}

static int walk(const char *root, walk_fn *enter, walk_fn *file, void *ctx, struct error *err)
{
	const struct walk_visitor visitor = { .statx_mask = STATX_SIZE | STATX_BLOCKS | STATX_NLINK,
					      .enter = enter,
					      .file = file,
					      .denied = excuse_lost_and_found };

	return tree_walk(root, &visitor, ctx, err);
}

/* 0 unless it is a regular file that is named by a number. */
static uint64_t number_of(const struct walk_entry *entry)
{
	struct error ignored;
	uint64_t number;

	return entry->type == S_IFREG && parse_count(entry->name, &number, &ignored) == 0 ? number :
											    0;
}

struct count {
	struct survey *survey;
	struct progress *progress;
	uint64_t nr_files;
};

static int note(void *ctx, const struct walk_entry *entry, struct error *err)
{
	const struct count *count = ctx;
	struct survey *survey = count->survey;
	const bool is_file = entry->type == S_IFREG;
	const uint64_t size_bytes = is_file ? entry->stat->stx_size : 0;

	(void)err;
	if (is_lost_and_found(entry))
		return WALK_SKIP;
	survey->files += is_file;
	survey->file_bytes += size_bytes;
	survey->disk_bytes += entry->stat->stx_blocks * KERNEL_SECTOR_BYTES /
			      (is_file ? max_u64(entry->stat->stx_nlink, 1) : 1);
	survey->newest = max_u64(survey->newest, number_of(entry));
	survey->hash += XXH64(entry->path, strlen(entry->path), size_bytes << 16 | entry->type);
	progress_report(count->progress, survey->files, count->nr_files);
	return 0;
}

int survey_tree(struct survey *survey, const char *root, struct progress *progress,
		uint64_t nr_files, struct error *err)
{
	struct count count = { survey, progress, nr_files };

	*survey = (struct survey){ 0 };
	return walk(root, note, note, &count, err);
}

struct inspection {
	struct workload *workload;
	uint64_t newest;
	int64_t now_ns;
	struct progress *progress;
	uint64_t nr_files, nr_done;
};

static int inspect(void *ctx, const struct walk_entry *entry, struct error *err)
{
	struct inspection *inspection = ctx;
	const struct workload_type *type = inspection->workload->type;
	const struct found_file file = { number_of(entry), entry->stat->stx_size, entry->depth - 1,
					 inspection->newest };
	struct timespec times[2];
	int64_t birth_ns;

	inspection->nr_done += entry->type == S_IFREG;
	progress_report(inspection->progress, inspection->nr_done, inspection->nr_files);
	if (entry->type == S_IFREG && type->inspect)
		type->inspect(inspection->workload, &file);
	if (!file.number || !type->age_seconds)
		return 0;
	birth_ns = inspection->now_ns -
		   (int64_t)(type->age_seconds(inspection->workload, &file) * 1e9);
	birth_ns = birth_ns < 0 ? 0 : birth_ns;
	times[0] = times[1] =
		(struct timespec){ birth_ns / NS_PER_SECOND, birth_ns % NS_PER_SECOND };
	if (utimensat(entry->dir_fd, entry->name, times, AT_SYMLINK_NOFOLLOW))
		return walk_fail(entry, "cannot set the time", err);
	return 0;
}

int survey_inspect(const struct survey *survey, const char *root, struct workload *workload,
		   uint64_t now, struct progress *progress, struct error *err)
{
	struct inspection inspection = { workload, survey->newest, (int64_t)now * NS_PER_SECOND,
					 progress, survey->files,  0 };

	if (!workload->type->inspect && !workload->type->age_seconds)
		return 0;
	return walk(root, pass_lost_and_found, inspect, &inspection, err);
}

struct filling {
	uint64_t seed;
	struct progress *progress;
	uint64_t done_bytes, total_bytes;
};

struct blank_search {
	struct extent_set blank;
	struct error *err;
	int ret;
};

static void note_unwritten(void *ctx, const struct fiemap_extent *extent)
{
	struct blank_search *search = ctx;

	if (!search->ret && extent->fe_flags & FIEMAP_EXTENT_UNWRITTEN)
		search->ret = extent_set_add(&search->blank, extent->fe_logical, extent->fe_length,
					     search->err);
}

/* Without FIEMAP, as on tmpfs, space that was never written passes for a hole. */
static int find_holes(int fd, uint64_t size_bytes, struct extent_set *holes, struct error *err)
{
	off_t hole = 0, data = 0;

	while (data >= 0 && (hole = lseek(fd, data, SEEK_HOLE)) >= 0 &&
	       (uint64_t)hole < size_bytes) {
		data = lseek(fd, hole, SEEK_DATA);
		if (extent_set_add(holes, (uint64_t)hole,
				   (data < 0 ? size_bytes : (uint64_t)data) - (uint64_t)hole, err))
			return -1;
	}
	return 0;
}

static int fill_open_file(const struct filling *filling, const struct walk_entry *entry, int fd,
			  struct error *err)
{
	const uint64_t size_bytes = entry->stat->stx_size;
	struct blank_search search = { .err = err };

	if (file_for_each_extent(fd, note_unwritten, &search))
		search.ret = errno == EOPNOTSUPP ? find_holes(fd, size_bytes, &search.blank, err) :
						   walk_fail(entry, "cannot map", err);
	extent_set_for_each(extent, &search.blank) {
		const uint64_t end_bytes = min_u64(extent->end_bytes, size_bytes);

		if (!search.ret && extent->start_bytes < end_bytes &&
		    content_write(fd, filling->seed, number_of(entry), extent->start_bytes,
				  end_bytes - extent->start_bytes))
			search.ret = walk_fail(entry, "cannot write", err);
	}
	extent_set_free(&search.blank);
	return search.ret;
}

static int fill(void *ctx, const struct walk_entry *entry, struct error *err)
{
	struct filling *filling = ctx;
	int fd, ret;

	if (!number_of(entry) || !entry->stat->stx_size)
		return 0;
	fd = openat(entry->dir_fd, entry->name, O_WRONLY | O_NOFOLLOW | O_CLOEXEC);
	if (fd < 0)
		return walk_fail(entry, "cannot open", err);
	ret = fill_open_file(filling, entry, fd, err);
	if (close(fd) && !ret)
		ret = walk_fail(entry, "cannot write", err);
	filling->done_bytes += entry->stat->stx_size;
	progress_report(filling->progress, filling->done_bytes, filling->total_bytes);
	return ret;
}

int survey_fill(const struct survey *survey, const char *root, uint64_t seed,
		struct progress *progress, struct error *err)
{
	struct filling filling = { seed, progress, 0, survey->file_bytes };

	/* Until they are written back, ranges that were written still show as unwritten. */
	if (sync_file_system(root, err))
		return -1;
	return walk(root, pass_lost_and_found, fill, &filling, err);
}
