#include "ager/like/ballast.h"

#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "lib/base/array.h"
#include "lib/tree/file_extents.h"

/* The blocks of a file's extent tree become free extents that nobody asked for, so files are few.
 */
#define FILE_BYTES (256 * GIB)
#define STEP_BYTES GIB
#define SLACK_FILE "ballast-slack"
#define SLACK_BLOCKS 128

struct name {
	char text[32];
};

struct piece {
	uint64_t logical_bytes;
	struct extent place;
};

struct carving {
	struct site *site;
	const struct extent_set *holes;
	uint64_t nr_punches;
	struct name name;
	int fd;
	struct piece *pieces;
	size_t nr_pieces, capacity;
	struct error *err;
	int ret;
};

static struct name name_of(uint64_t file)
{
	struct name name;

	snprintf(name.text, sizeof(name.text), "ballast-%" PRIu64, file);
	return name;
}

int ballast_prepare(struct ballast *ballast, struct site *site, struct error *err)
{
	uint64_t slack_bytes = 0;

	ballast->nr_files = div_round_up(site->target->format.size_bytes, FILE_BYTES);
	for (uint64_t file = 0; file < ballast->nr_files; file++)
		if (site_create(site, name_of(file).text, err))
			return -1;
	return site_grow(site, SLACK_FILE, &slack_bytes, SLACK_BLOCKS * site->block_bytes, err);
}

/* XFS frees a deleted file's blocks only later, but a truncated one's at once. */
static int discard(struct site *site, const char *path, uint64_t steps_per_cut, struct error *err)
{
	const int fd = site_open(site, path, err);
	off_t size;
	int ret = 0;

	if (fd < 0)
		return -1;
	for (size = lseek(fd, 0, SEEK_END); size > 0 && ret == 0;) {
		size -= (off_t)min_u64((uint64_t)size, STEP_BYTES);
		ret = ftruncate(fd, size) ? site_fail(site, path, "truncate", err) :
					    site_step(site, steps_per_cut, err);
	}
	close(fd);
	return ret || site_remove(site, path, err) ? -1 : target_commit(site->target, false, err);
}

int ballast_load(const struct ballast *ballast, struct site *site, struct error *err)
{
	uint64_t size_bytes = 0, goal_bytes = 0;

	for (uint64_t file = 0; file < ballast->nr_files && size_bytes == goal_bytes; file++) {
		size_bytes = goal_bytes = 0;
		while (size_bytes == goal_bytes && goal_bytes < FILE_BYTES) {
			goal_bytes += STEP_BYTES;
			if (site_grow(site, name_of(file).text, &size_bytes, goal_bytes, err) ||
			    site_step(site, 0, err))
				return -1;
		}
	}
	return discard(site, SLACK_FILE, 0, err);
}

static void add_piece(void *ctx, const struct fiemap_extent *extent)
{
	struct carving *carving = ctx;

	if (!carving->ret)
		carving->ret = array_reserve(carving->pieces, carving->capacity,
					     carving->nr_pieces + 1, carving->err);
	if (!carving->ret)
		carving->pieces[carving->nr_pieces++] =
			(struct piece){ extent->fe_logical,
					{ extent->fe_physical,
					  extent->fe_physical + extent->fe_length } };
}

static int punch(struct carving *carving, const struct piece *piece, uint64_t start_bytes,
		 uint64_t end_bytes, struct error *err)
{
	const uint64_t count = ++carving->nr_punches;

	if (fallocate(carving->fd, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE,
		      (off_t)(piece->logical_bytes + start_bytes - piece->place.start_bytes),
		      (off_t)(end_bytes - start_bytes)))
		return site_fail(carving->site, carving->name.text, "punch", err);
	/* The extent tree grows into what was punched before, which is not free until a commit. */
	if (count >= SLACK_BLOCKS && !(count & (count - 1)) &&
	    target_commit(carving->site->target, false, err))
		return -1;
	return site_step(carving->site, 1, err);
}

static int carve_piece(struct carving *carving, const struct piece *piece, struct error *err)
{
	const struct extent_set *holes = carving->holes;
	uint64_t at = piece->place.start_bytes;

	for (size_t i = extent_set_find(holes, at); at < piece->place.end_bytes; i++) {
		const struct extent hole = i < holes->count ?
						   holes->extents[i] :
						   (struct extent){ UINT64_MAX, UINT64_MAX };
		const uint64_t end = min_u64(hole.start_bytes, piece->place.end_bytes);

		if (at < end && punch(carving, piece, at, end, err))
			return -1;
		at = hole.end_bytes;
	}
	return 0;
}

static int carve_file(struct carving *carving, struct error *err)
{
	carving->fd = site_open(carving->site, carving->name.text, err);
	if (carving->fd < 0)
		return -1;
	carving->nr_pieces = 0;
	if (file_for_each_extent(carving->fd, add_piece, carving))
		carving->ret = site_fail(carving->site, carving->name.text, "map", err);
	for (size_t i = 0; i < carving->nr_pieces && !carving->ret; i++)
		carving->ret = carve_piece(carving, &carving->pieces[i], err);
	close(carving->fd);
	return carving->ret;
}

int ballast_carve(const struct ballast *ballast, struct site *site, const struct extent_set *holes,
		  struct error *err)
{
	struct carving carving = { .site = site, .holes = holes, .err = err };
	int ret = 0;

	for (uint64_t file = 0; file < ballast->nr_files && ret == 0; file++) {
		carving.name = name_of(file);
		ret = carve_file(&carving, err);
	}
	free(carving.pieces);
	return ret ? -1 : target_commit(site->target, false, err);
}

int ballast_drop(const struct ballast *ballast, struct site *site, uint64_t nr_steps,
		 struct error *err)
{
	const uint64_t nr_cuts = div_round_up(site->target->format.size_bytes, STEP_BYTES);

	for (uint64_t file = 0; file < ballast->nr_files; file++)
		if (discard(site, name_of(file).text, nr_steps / nr_cuts, err))
			return -1;
	return 0;
}
