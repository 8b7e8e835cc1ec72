#include "ager/like/ballast.h"

#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "lib/base/array.h"
#include "lib/base/fdio.h"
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

struct mapping {
	struct ballast *ballast;
	uint64_t file;
	struct error *err;
	int ret;
};

struct puncher {
	struct ballast *ballast;
	struct site *site;
	uint64_t file;
	int fd; /* open on that file, or -1 */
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

static void add_piece(void *ctx, const struct fiemap_extent *extent)
{
	struct mapping *mapping = ctx;
	struct ballast *ballast = mapping->ballast;

	if (!mapping->ret)
		mapping->ret = array_reserve(ballast->pieces, ballast->capacity,
					     ballast->nr_pieces + 1, mapping->err);
	if (!mapping->ret)
		ballast->pieces[ballast->nr_pieces++] = (struct ballast_piece){
			{ extent->fe_physical, extent->fe_physical + extent->fe_length },
			mapping->file,
			extent->fe_logical,
		};
}

static int map_file(struct ballast *ballast, const struct site *site, uint64_t file,
		    struct error *err)
{
	struct mapping mapping = { ballast, file, err, 0 };
	const int fd = site_open(site, name_of(file).text, err);

	if (fd < 0)
		return -1;
	if (file_for_each_extent(fd, add_piece, &mapping))
		mapping.ret = site_fail(site, name_of(file).text, "map", err);
	close(fd);
	return mapping.ret;
}

int ballast_load(struct ballast *ballast, struct site *site, struct error *err)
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
		if (map_file(ballast, site, file, err))
			return -1;
	}
	if (ballast->nr_pieces)
		qsort(ballast->pieces, ballast->nr_pieces, sizeof(*ballast->pieces), compare_u64);
	return discard(site, SLACK_FILE, 0, err);
}

/* Punches the part of @range that is in @piece. */
static int punch(struct puncher *puncher, const struct ballast_piece *piece,
		 const struct extent *range, struct error *err)
{
	const uint64_t start_bytes = max_u64(range->start_bytes, piece->place.start_bytes);
	const uint64_t end_bytes = min_u64(range->end_bytes, piece->place.end_bytes);
	const uint64_t count = ++puncher->ballast->nr_punches;

	if (puncher->fd < 0 || puncher->file != piece->file) {
		fd_close(&puncher->fd);
		puncher->file = piece->file;
		puncher->fd = site_open(puncher->site, name_of(piece->file).text, err);
		if (puncher->fd < 0)
			return -1;
	}
	if (fallocate(puncher->fd, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE,
		      (off_t)(piece->logical_bytes + start_bytes - piece->place.start_bytes),
		      (off_t)(end_bytes - start_bytes)))
		return site_fail(puncher->site, name_of(piece->file).text, "punch", err);
	/* The extent tree grows into what was punched before, which is not free until a commit. */
	if (count >= SLACK_BLOCKS && !(count & (count - 1)) &&
	    target_commit(puncher->site->target, false, err))
		return -1;
	return site_step(puncher->site, 1, err);
}

int ballast_release(struct ballast *ballast, struct site *site, const struct extent *ranges,
		    size_t count, struct error *err)
{
	const struct ballast_piece *pieces = ballast->pieces;
	struct puncher puncher = { ballast, site, .fd = -1 };
	size_t first = 0;
	int ret = 0;

	for (size_t i = 0; i < count && ret == 0; i++) {
		while (first < ballast->nr_pieces &&
		       pieces[first].place.end_bytes <= ranges[i].start_bytes)
			first++;
		for (size_t at = first; at < ballast->nr_pieces && ret == 0 &&
					pieces[at].place.start_bytes < ranges[i].end_bytes;
		     at++)
			ret = punch(&puncher, &pieces[at], &ranges[i], err);
	}
	fd_close(&puncher.fd);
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

void ballast_free(struct ballast *ballast)
{
	free(ballast->pieces);
}
