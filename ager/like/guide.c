#include "ager/like/guide.h"

#include <math.h>

/* Chance parts cells whose mean bins are this close; the map rounds them to whole bins. */
#define TIE_BINS 0.25
/* And its shares to this. */
#define ROUNDING_SHARE 0.01

void guide_start(struct guide *guide, const struct free_map *map, double scale, uint64_t size_bytes,
		 uint64_t free_bytes)
{
	double mapped_bytes = 0;

	*guide = (struct guide){ .nr_cells = free_map_nr_cells(map),
				 .cell_bytes = scale * (double)map->cell_bytes,
				 .size_bytes = (double)size_bytes };
	for (size_t cell = 0; cell < guide->nr_cells; cell++)
		mapped_bytes += map->cells[cell].free_bytes;
	if (mapped_bytes == 0 || guide->cell_bytes < 1) {
		guide->nr_cells = 1;
		guide->cell_bytes = guide->size_bytes;
		guide->owed[0].free_bytes = INFINITY;
		return;
	}
	for (size_t cell = 0; cell < guide->nr_cells; cell++) {
		const double factor = (double)free_bytes / mapped_bytes;

		guide->owed[cell] = (struct map_cell){ factor * map->cells[cell].free_bytes,
						       factor * map->cells[cell].moment };
		guide->is_clear[cell] = free_map_share(map, cell) == 1;
	}
}

/* An extent that its first cell has no room for takes that cell's end, and runs on. */
static double bytes_in_first(const struct guide *guide, size_t cell, double length_bytes)
{
	return fmin(fmin(fmax(guide->owed[cell].free_bytes, 0), guide->cell_bytes), length_bytes);
}

bool guide_find_run(const struct guide *guide, uint32_t bin, struct extent *run)
{
	const double shortest = ldexp(1, (int)bin), cell_bytes = guide->cell_bytes;

	*run = (struct extent){ 0 };
	for (size_t first = 0, end; first < guide->nr_cells; first = end + 1) {
		double start, stop;

		for (end = first; end < guide->nr_cells && guide->is_clear[end];)
			end++;
		if (end == first)
			continue;
		start = (double)first * cell_bytes -
			(first ? bytes_in_first(guide, first - 1, cell_bytes) : 0);
		stop = (double)end * cell_bytes +
		       (end < guide->nr_cells ? bytes_in_first(guide, end, cell_bytes) : 0);
		/* The cells at its two ends may hold other free space too. */
		if (stop - start >= (1 - ROUNDING_SHARE) * shortest &&
		    stop - start < 2 * shortest + fmin(cell_bytes, shortest) &&
		    stop - start > (double)extent_bytes(run))
			*run = (struct extent){ (uint64_t)start, (uint64_t)stop };
	}
	return run->end_bytes != 0;
}

/* The mean bin of the free space that it would stand for, with 0 where the map has none. */
static double score_of(const struct guide *guide, size_t cell, double length_bytes, double top_bin)
{
	double part = bytes_in_first(guide, cell, length_bytes), left = length_bytes, sum = 0;

	for (; part > 0 && cell < guide->nr_cells; cell++) {
		const struct map_cell *owed = &guide->owed[cell];

		if (owed->free_bytes > 0)
			sum += fmin(part, owed->free_bytes) *
			       fmin(fmax(owed->moment / owed->free_bytes, 1), top_bin);
		left -= part;
		part = fmin(left, guide->cell_bytes);
	}
	return sum / length_bytes;
}

size_t guide_choose(const struct guide *guide, uint64_t length_bytes, struct rng *rng)
{
	const double top_bin = log2_floor(length_bytes) + 1;
	double best_score = -1;
	size_t best = 0;

	for (size_t cell = 0; guide->nr_cells > 1 && cell < guide->nr_cells; cell++) {
		const double score = score_of(guide, cell, (double)length_bytes, top_bin) +
				     TIE_BINS * rng_unit(rng);

		if (score > best_score) {
			best_score = score;
			best = cell;
		}
	}
	return best;
}

uint64_t guide_offset(const struct guide *guide, size_t cell, uint64_t length_bytes,
		      struct rng *rng)
{
	const double inside = bytes_in_first(guide, cell, (double)length_bytes);
	const double leeway = guide->cell_bytes - inside;
	const double offset =
		(double)cell * guide->cell_bytes +
		(inside > 0 && inside < (double)length_bytes ? 1 : rng_unit(rng)) * leeway;

	return (uint64_t)fmin(offset, guide->size_bytes);
}

static size_t cell_at(const struct guide *guide, uint64_t offset_bytes)
{
	return (size_t)fmin((double)offset_bytes / guide->cell_bytes, (double)guide->nr_cells - 1);
}

static double overlap_of(const struct guide *guide, size_t cell, uint64_t offset_bytes,
			 uint64_t length_bytes)
{
	return fmax(fmin((double)(offset_bytes + length_bytes),
			 (double)(cell + 1) * guide->cell_bytes) -
			    fmax((double)offset_bytes, (double)cell * guide->cell_bytes),
		    0);
}

void guide_give(struct guide *guide, uint64_t wish_bytes, uint64_t offset_bytes,
		uint64_t length_bytes)
{
	const double bin = log2_floor(length_bytes);

	for (size_t cell = cell_at(guide, wish_bytes);
	     cell <= cell_at(guide, wish_bytes + length_bytes - 1); cell++) {
		const double part = overlap_of(guide, cell, wish_bytes, length_bytes);

		guide->owed[cell].free_bytes -= part;
		guide->owed[cell].moment -= part * bin;
		guide->is_clear[cell] = false;
	}
	for (size_t cell = cell_at(guide, offset_bytes);
	     cell <= cell_at(guide, offset_bytes + length_bytes - 1); cell++)
		guide->given_bytes[cell] += overlap_of(guide, cell, offset_bytes, length_bytes);
}

void guide_finish(struct guide *guide)
{
	for (size_t cell = 0; cell < guide->nr_cells; cell++)
		guide->used_before[cell + 1] =
			guide->used_before[cell] +
			fmax(guide->cell_bytes - guide->given_bytes[cell], 0);
}

double guide_used_before(const struct guide *guide, uint64_t offset_bytes)
{
	const size_t cell = cell_at(guide, offset_bytes);
	const double *used = &guide->used_before[cell];

	return used[0] +
	       (used[1] - used[0]) * ((double)offset_bytes / guide->cell_bytes - (double)cell);
}
