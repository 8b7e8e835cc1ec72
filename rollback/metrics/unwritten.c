#include "rollback/metrics/unwritten.h"

#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

#include "lib/base/clock.h"
#include "lib/tree/file_extents.h"
#include "lib/tree/walk.h"

#define PATIENCE_SECONDS 5.0
#define PAGES_AT_ONCE 4096

struct search {
	struct unwritten_reads *reads;
	struct timespec mounted;
	uint64_t enough_bytes;
	double deadline;
};

struct file {
	int fd;
	uint64_t size_bytes;
	uint64_t unwritten_bytes, cached_bytes; /* the second is a part of the first */
};

/* Of the whole pages in the range. */
static uint64_t count_cached(int fd, uint64_t start_bytes, uint64_t end_bytes)
{
	const uint64_t page_bytes = (uint64_t)sysconf(_SC_PAGESIZE);
	const uint64_t end = round_down_to(end_bytes, page_bytes);
	unsigned char present[PAGES_AT_ONCE];
	uint64_t bytes = 0;

	for (uint64_t at = round_up_to(start_bytes, page_bytes), length; at < end; at += length) {
		void *map;

		length = min_u64(end - at, PAGES_AT_ONCE * page_bytes);
		map = mmap(NULL, length, PROT_READ, MAP_SHARED, fd, (off_t)at);
		if (map == MAP_FAILED)
			break;
		if (mincore(map, length, present) == 0)
			for (size_t page = 0; page < length / page_bytes; page++)
				bytes += (present[page] & 1) * page_bytes;
		munmap(map, length);
	}
	return bytes;
}

static void add_extent(void *ctx, const struct fiemap_extent *extent)
{
	struct file *file = ctx;
	const uint64_t end = min_u64(extent->fe_logical + extent->fe_length, file->size_bytes);

	if (!(extent->fe_flags & FIEMAP_EXTENT_UNWRITTEN) || extent->fe_logical >= end)
		return;
	file->unwritten_bytes += end - extent->fe_logical;
	file->cached_bytes += count_cached(file->fd, extent->fe_logical, end);
}

static bool is_before(struct timespec a, struct timespec b)
{
	return a.tv_sec < b.tv_sec || (a.tv_sec == b.tv_sec && a.tv_nsec < b.tv_nsec);
}

/* Making a file sets its time of access too, so only a later one tells of a read. */
static bool was_read_directly(const struct search *search, const struct file *file,
			      const struct stat *st)
{
	return !is_before(st->st_atim, search->mounted) && is_before(st->st_ctim, st->st_atim) &&
	       file->unwritten_bytes > file->size_bytes / 2 &&
	       !count_cached(file->fd, 0, file->size_bytes);
}

static int pass_over(void *ctx, const struct walk_entry *entry, struct error *err)
{
	(void)ctx;
	(void)entry;
	(void)err;
	return 0;
}

static int examine(void *ctx, const struct walk_entry *entry, struct error *err)
{
	struct search *search = ctx;
	struct file file = { .fd = entry->type == S_IFREG ? walk_open(entry) : -1 };
	uint64_t bytes = 0;
	struct stat st;

	if (file.fd < 0)
		return 0;
	if (fstat(file.fd, &st) == 0 && st.st_blocks) {
		file.size_bytes = (uint64_t)st.st_size;
		file_for_each_extent(file.fd, add_extent, &file);
		bytes = was_read_directly(search, &file, &st) ? file.unwritten_bytes :
								file.cached_bytes;
	}
	close(file.fd);
	if (bytes && !search->reads->bytes)
		snprintf(search->reads->example, sizeof(search->reads->example), "%s", entry->path);
	search->reads->bytes += bytes;
	if (search->reads->bytes >= search->enough_bytes || clock_seconds() > search->deadline)
		return error_set(err, ECANCELED, "the search is over");
	return 0;
}

void unwritten_find_reads(struct unwritten_reads *reads, const char *path, struct timespec mounted,
			  uint64_t enough_bytes)
{
	const struct walk_visitor visitor = { .file = examine, .denied = pass_over };
	struct search search = { reads, mounted, enough_bytes, clock_seconds() + PATIENCE_SECONDS };
	struct error ignored;

	*reads = (struct unwritten_reads){ 0 };
	tree_walk(path, &visitor, &search, &ignored);
}
