#include "lib/tree/grep.h"

#include <math.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <unistd.h>

#include "lib/base/clock.h"
#include "lib/base/fdio.h"
#include "lib/base/stop.h"
#include "lib/dev/sync.h"
#include "lib/tree/file_extents.h"
#include "lib/tree/link_set.h"
#include "lib/tree/walk.h"

/* As much as GNU grep asks for at a time. */
#define READ_BYTES (96 * KIB)

/* One walk: the timed read, or the survey that is kept out of its time. */
struct pass {
	struct grep_result *result;
	int (*handle)(struct pass *pass, const struct walk_entry *entry, int fd,
		      const struct stat *st, struct error *err);
	struct link_set links;
	struct left_out left_out;
	bool evict;
	char *buffer;
	struct progress *progress;
};

struct coverage {
	uint64_t size_bytes;
	uint64_t written_bytes;
	uint64_t compressed_bytes;
};

static void count_written(void *ctx, const struct fiemap_extent *extent)
{
	struct coverage *file = ctx;
	uint64_t bytes;

	if (extent->fe_flags & FIEMAP_EXTENT_UNWRITTEN || extent->fe_logical >= file->size_bytes)
		return;
	bytes = min_u64(extent->fe_length, file->size_bytes - extent->fe_logical);
	file->written_bytes += bytes;
	if (extent_is_compressed(extent))
		file->compressed_bytes += bytes;
}

static int survey_file(struct pass *pass, const struct walk_entry *entry, int fd,
		       const struct stat *st, struct error *err)
{
	struct coverage file = { .size_bytes = (uint64_t)st->st_size };

	pass->result->disk_bytes += (uint64_t)st->st_blocks * KERNEL_SECTOR_BYTES;
	if (pass->evict)
		file_write_out(fd);
	if (file_for_each_extent(fd, count_written, &file) == 0)
		pass->result->unwritten_bytes +=
			file.size_bytes - min_u64(file.written_bytes, file.size_bytes);
	else if (errno != EOPNOTSUPP)
		return walk_fail(entry, "cannot map its extents", err);
	pass->result->compressed_bytes += file.compressed_bytes;
	errno = pass->evict ? posix_fadvise(fd, 0, 0, POSIX_FADV_DONTNEED) : 0;
	return errno ? walk_fail(entry, "cannot evict it from the cache", err) : 0;
}

static int survey_directory(void *ctx, const struct walk_entry *entry,
			    struct error *err __attribute__((unused)))
{
	const struct pass *pass = ctx;

	pass->result->disk_bytes += entry->stat->stx_blocks * KERNEL_SECTOR_BYTES;
	return 0;
}

static int read_file(struct pass *pass, const struct walk_entry *entry, int fd,
		     const struct stat *st __attribute__((unused)), struct error *err)
{
	ssize_t got;

	pass->result->files++;
	while ((got = read(fd, pass->buffer, READ_BYTES)) > 0) {
		pass->result->read_bytes += (uint64_t)got;
		progress_report(pass->progress, pass->result->read_bytes, 0);
		if (stop_check(err))
			return -1;
	}
	return got < 0 ? walk_fail(entry, "cannot read", err) : 0;
}

static int visit_file(void *ctx, const struct walk_entry *entry, struct error *err)
{
	struct pass *pass = ctx;
	struct stat st;
	int fd, ret;

	if (entry->type != S_IFREG)
		return 0;
	fd = walk_open(entry);
	if (fd < 0 && left_out_count(&pass->left_out, errno))
		return 0;
	if (fd < 0)
		return walk_vanished() ? 0 : walk_fail(entry, "cannot open", err);
	ret = fstat(fd, &st) ? walk_fail(entry, "cannot examine", err) :
			       link_set_meet(&pass->links, &st, err);
	if (ret == 0)
		ret = pass->handle(pass, entry, fd, &st, err);
	fd_close(&fd);
	return ret < 0 ? -1 : 0;
}

static int run_pass(struct pass *pass, const char *path, walk_fn *enter, struct error *err)
{
	const struct walk_visitor visitor = { .enter = enter, .file = visit_file };
	const int ret = tree_walk_counting(path, &visitor, pass, &pass->left_out, err);

	pass->result->left_out = pass->left_out;
	pass->result->unreadable = left_out_unreadable(&pass->left_out);
	link_set_free(&pass->links);
	return ret;
}

static int survey(struct grep_result *result, const char *path, bool evict, struct error *err)
{
	struct pass pass = { .result = result, .handle = survey_file, .evict = evict };

	/* Dirty pages cannot be evicted. */
	return evict && sync_file_system(path, err) ? -1 :
						      run_pass(&pass, path, survey_directory, err);
}

/* What this thread has had read from block devices; 0 where the kernel keeps no count. */
static uint64_t device_bytes_so_far(void)
{
	struct rusage usage;

	return getrusage(RUSAGE_THREAD, &usage) ? 0 :
						  (uint64_t)usage.ru_inblock * KERNEL_SECTOR_BYTES;
}

static int timed_read(struct grep_result *result, const char *path, struct progress *progress,
		      struct error *err)
{
	struct pass pass = {
		.result = result,
		.handle = read_file,
		.buffer = malloc(READ_BYTES),
		.progress = progress,
	};
	const uint64_t start_bytes = device_bytes_so_far();
	const double start = clock_seconds();
	const int ret = pass.buffer ? run_pass(&pass, path, NULL, err) : error_no_memory(err);

	result->seconds = clock_seconds() - start;
	result->device_bytes = device_bytes_so_far() - start_bytes;
	free(pass.buffer);
	return ret;
}

int grep_test(struct grep_result *result, const char *path, enum grep_cache cache,
	      struct progress *progress, struct error *err)
{
	*result = (struct grep_result){ 0 };
	if (cache == GREP_EVICT && survey(result, path, true, err))
		return -1;
	if (timed_read(result, path, progress, err))
		return -1;
	/* The survey warms the metadata, so here it comes second. */
	if (cache != GREP_EVICT && survey(result, path, false, err))
		return -1;
	left_out_look_around(&result->left_out, path);
	return 0;
}

double grep_seconds_per_gib(const struct grep_result *result)
{
	if (!result->read_bytes || !result->disk_bytes)
		return NAN;
	return result->seconds * (double)GIB / (double)result->disk_bytes;
}
