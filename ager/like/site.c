#include "ager/like/site.h"

#include <fcntl.h>
#include <unistd.h>

#include "lib/base/stop.h"
#include "lib/extent/extent_pile.h"
#include "lib/frag/ratio.h"
#include "lib/fs/fs.h"
#include "lib/tree/file_extents.h"

int site_step(struct site *site, uint64_t count, struct error *err)
{
	const uint64_t size_bytes = site->target->format.size_bytes;

	site->nr_steps += count;
	if (site->nr_steps && site->nr_steps <= site->total_steps)
		progress_report(site->progress,
				(uint64_t)((double)size_bytes *
					   ratio_of(site->nr_steps, site->total_steps)),
				size_bytes);
	return stop_check(err) ? -1 : target_tend(site->target, err);
}

int site_fail(const struct site *site, const char *path, const char *what, struct error *err)
{
	return error_errno(err, "%s: %s: cannot %s", site->target->name, path, what);
}

int site_open(const struct site *site, const char *path, struct error *err)
{
	const int fd = openat(site->target->root_fd, path, O_WRONLY | O_CREAT | O_CLOEXEC, 0666);

	return fd < 0 ? site_fail(site, path, "create", err) : fd;
}

int site_create(const struct site *site, const char *path, struct error *err)
{
	const int fd = site_open(site, path, err);

	return fd < 0 ? -1 : close(fd);
}

int site_remove(const struct site *site, const char *path, struct error *err)
{
	return unlinkat(site->target->root_fd, path, 0) ? site_fail(site, path, "delete", err) : 0;
}

static void note_end(void *end_bytes, const struct fiemap_extent *extent)
{
	*(uint64_t *)end_bytes = extent->fe_logical + extent->fe_length;
}

/*
 * Short of space, ext4 allocates what there is, and XFS may allocate nothing, or leave blocks past
 * the file's end. Returns 0, or -1 with errno set.
 */
static int grow(int fd, uint64_t block_bytes, uint64_t *size_bytes, uint64_t goal_bytes)
{
	for (uint64_t step_bytes = goal_bytes; step_bytes && *size_bytes < goal_bytes;) {
		step_bytes = min_u64(step_bytes, goal_bytes - *size_bytes);
		if (fallocate(fd, 0, (off_t)*size_bytes, (off_t)step_bytes) == 0) {
			*size_bytes += step_bytes;
			continue;
		}
		if (errno != ENOSPC ||
		    file_for_each_extent_in(fd, *size_bytes, step_bytes, note_end, size_bytes) ||
		    ftruncate(fd, (off_t)*size_bytes))
			return -1;
		step_bytes = round_down_to(step_bytes / 2, block_bytes);
	}
	return 0;
}

int site_grow(const struct site *site, const char *path, uint64_t *size_bytes, uint64_t goal_bytes,
	      struct error *err)
{
	const int fd = site_open(site, path, err);
	int ret;

	if (fd < 0)
		return -1;
	ret = grow(fd, site->block_bytes, size_bytes, goal_bytes) ?
		      site_fail(site, path, "allocate", err) :
		      0;
	close(fd);
	return ret;
}

static int add_free(void *pile, uint64_t offset_bytes, uint64_t length_bytes, struct error *err)
{
	return extent_pile_add(pile, offset_bytes, length_bytes, err);
}

int site_list_free(const struct site *site, struct extent_set *space, struct error *err)
{
	struct extent_pile pile = { 0 };
	const bool failed = target_commit(site->target, true, err) ||
			    fs_walk_free_mounted(site->target->root, add_free, &pile, err) ||
			    extent_pile_drain(&pile, space, err);

	extent_pile_free(&pile);
	return failed ? -1 : 0;
}
