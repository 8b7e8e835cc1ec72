/*
 * The longest extents first, each is given to a stretch of the room, near where the guide wants it.
 * Then each stretch's extents are lined up, and what is left of it is shared out between them.
 */
#include "ager/like/placement.h"

#include <math.h>
#include <stdlib.h>

#include "lib/base/array.h"
#include "lib/base/stop.h"

#define PLACEMENT_STREAM 101
/* The guide looks at every cell, so it is asked about this often for a bin at most. */
#define CHOICES_PER_BIN 8192
/* Where long extents barely fit, much depends on chance, so the best of several tries is taken. */
#define MAX_TRIES 24
/* In every other try, a stretch with room for fewer extents than this is filled to the brim. */
#define SNUG_EXTENTS 16
/* Of the free bytes: what is not worth another try, and not worth moving an extent far for. */
#define NEGLIGIBLE_SHARE 0.002
#define EXCUSED_SHARE 0.01

struct hole {
	uint64_t offset_bytes; /* wished for, and inside its stretch; first, for compare_u64() */
	uint64_t length_bytes;
};

struct placer {
	const struct wanted *wanted;
	const struct extent_set *room;
	struct guide *guide;
	struct rng rng;
	bool is_snug;		/* extents are cut so that a stretch is used up */
	uint64_t excused_bytes; /* a bin may fall this short, with no other making up for it */
	uint64_t spilled_bytes; /* that a bin found no room for */
	/* Of each stretch: the longest extent that it can still take, a block away from the rest.
	 */
	uint64_t *spare_bytes;
	struct hole *holes;
	size_t nr_holes, capacity;
};

/* What a bin has yet to get. */
struct debt {
	uint64_t count, bytes;
	uint64_t shortest, longest;
};

/* The least that the next extent may have, if the others are to hold the rest. */
static uint64_t least_of(const struct debt *debt)
{
	const uint64_t rest_bytes =
		debt->bytes - min_u64(debt->bytes, (debt->count - 1) * debt->longest);

	return min_u64(max_u64(rest_bytes, debt->shortest), debt->longest);
}

/* And the most. */
static uint64_t most_of(const struct debt *debt)
{
	const uint64_t excess_bytes =
		debt->bytes - min_u64(debt->bytes, debt->count * debt->shortest);

	return min_u64(debt->shortest + excess_bytes, debt->longest);
}

static uint64_t within(const struct debt *debt, uint64_t length_bytes)
{
	return min_u64(max_u64(length_bytes, least_of(debt)), most_of(debt));
}

/* From a power law across the bin, with the mean of what is owed. */
static uint64_t draw_length(struct placer *placer, const struct debt *debt)
{
	const uint64_t block_bytes = placer->wanted->block_bytes;
	const uint64_t excess_bytes =
		debt->bytes - min_u64(debt->bytes, debt->count * debt->shortest);
	const double range = (double)(debt->longest - debt->shortest);
	const double exponent = range * (double)debt->count / fmax((double)excess_bytes, 1) - 1;
	const double blocks =
		range * pow(rng_unit(&placer->rng), fmax(exponent, 0)) / (double)block_bytes;
	const uint64_t extra_bytes = (uint64_t)(blocks + rng_unit(&placer->rng)) * block_bytes;

	return within(debt, debt->shortest + extra_bytes);
}

/* The nearest stretch that can take @length_bytes, or else the one that can take the most. */
static size_t find_stretch(const struct placer *placer, uint64_t offset_bytes,
			   uint64_t length_bytes)
{
	const size_t count = placer->room->count;
	const size_t start = min_u64(extent_set_find(placer->room, offset_bytes), count - 1);
	const uint64_t *spare = placer->spare_bytes;
	size_t best = start;

	for (size_t step = 1; spare[best] < length_bytes && step < count; step++) {
		if (step <= start && spare[start - step] > spare[best])
			best = start - step;
		if (start + step < count && spare[start + step] > spare[best])
			best = start + step;
	}
	return best;
}

/* Of one of as many equal extents, near the bin's mean, as would fill @spare_bytes. */
static uint64_t snug_length(const struct debt *debt, uint64_t spare_bytes, uint64_t block_bytes)
{
	const uint64_t mean_bytes = max_u64(debt->bytes / debt->count, debt->shortest);
	const uint64_t count = min_u64(max_u64((spare_bytes + mean_bytes / 2) / mean_bytes,
					       div_round_up(spare_bytes, debt->longest)),
				       spare_bytes / debt->shortest);
	const uint64_t length_bytes = round_down_to(spare_bytes / max_u64(count, 1), block_bytes);

	return within(debt, length_bytes);
}

/* Returns 1, 0 if the bin's shortest extent fits nowhere, or -1. */
static int place_one(struct placer *placer, struct debt *debt, uint64_t wish, uint64_t length_bytes,
		     uint64_t excused_bytes, struct error *err)
{
	const uint64_t least_bytes =
		max_u64(least_of(debt) - min_u64(least_of(debt), excused_bytes), debt->shortest);
	const size_t index = find_stretch(placer, wish + length_bytes / 2, least_bytes);
	const struct extent *stretch = &placer->room->extents[index];
	uint64_t *spare = &placer->spare_bytes[index];
	struct hole hole;

	if (placer->is_snug && *spare / SNUG_EXTENTS < debt->shortest)
		length_bytes = snug_length(debt, *spare, placer->wanted->block_bytes);
	hole.length_bytes = min_u64(length_bytes, *spare);
	if (hole.length_bytes < debt->shortest)
		return 0;
	if (array_reserve(placer->holes, placer->capacity, placer->nr_holes + 1, err))
		return -1;
	hole.offset_bytes = min_u64(max_u64(wish, stretch->start_bytes),
				    stretch->end_bytes - hole.length_bytes);
	placer->holes[placer->nr_holes++] = hole;
	guide_give(placer->guide, wish, hole.offset_bytes, hole.length_bytes);
	*spare -= min_u64(*spare, hole.length_bytes + placer->wanted->block_bytes);
	debt->bytes -= min_u64(debt->bytes, hole.length_bytes);
	debt->count--;
	/* Extents that were cut to fit leave enough for another. */
	debt->count += !debt->count && debt->bytes >= debt->shortest;
	return 1;
}

/* Extents that are longer than a cell can be read off the map. Returns as place_one() does. */
static int place_runs(struct placer *placer, struct debt *debt, struct error *err)
{
	const uint64_t block_bytes = placer->wanted->block_bytes;
	struct extent run;
	int ret = 1;

	for (size_t done = 0; done < MAP_MAX_CELLS && debt->count && ret > 0 &&
			      guide_find_run(placer->guide, log2_floor(debt->shortest), &run);
	     done++)
		ret = place_one(placer, debt, run.start_bytes,
				within(debt, round_down_to(extent_bytes(&run), block_bytes)),
				placer->excused_bytes, err);
	return ret;
}

static int place_bin(struct placer *placer, struct debt *debt, struct error *err)
{
	const uint64_t run = div_round_up(debt->count, CHOICES_PER_BIN);
	int ret = place_runs(placer, debt, err);
	size_t cell = 0;

	for (uint64_t done = 0; debt->count && ret > 0; done++) {
		const uint64_t length_bytes = draw_length(placer, debt);

		if (done % run == 0) {
			if (stop_check(err))
				return -1;
			cell = guide_choose(placer->guide, length_bytes, &placer->rng);
		}
		ret = place_one(placer, debt,
				guide_offset(placer->guide, cell, length_bytes, &placer->rng),
				length_bytes, 0, err);
	}
	return ret < 0 ? -1 : 0;
}

static bool is_negligible(const struct wanted *wanted, uint64_t bytes)
{
	return (double)bytes <= NEGLIGIBLE_SHARE * (double)histogram_bytes(&wanted->histogram);
}

static int place_bins(struct placer *placer, struct error *err)
{
	const struct wanted *wanted = placer->wanted;
	uint64_t left_bytes = 0;

	for (uint32_t bin = log2_floor(wanted->longest_bytes);
	     bin >= log2_floor(wanted->block_bytes); bin--) {
		struct debt debt = { wanted->histogram.extents[bin], wanted->histogram.bytes[bin],
				     bin_from_bytes(bin), wanted_longest_in(wanted, bin) };

		debt.bytes += left_bytes;
		debt.count = max_u64(debt.count, min_u64(div_round_up(debt.bytes, debt.longest),
							 debt.bytes / debt.shortest));
		if (place_bin(placer, &debt, err))
			return -1;
		placer->spilled_bytes += debt.bytes;
		left_bytes = debt.bytes <= placer->excused_bytes ? 0 : debt.bytes;
	}
	return 0;
}

/* The same @number always gives the same holes. */
static int try_placing(struct placer *placer, const struct guide *guide, uint64_t seed,
		       uint64_t number, struct error *err)
{
	*placer->guide = *guide;
	placer->rng = rng_make(seed, PLACEMENT_STREAM + number);
	placer->is_snug = number % 2;
	placer->spilled_bytes = placer->nr_holes = 0;
	for (size_t i = 0; i < placer->room->count; i++)
		placer->spare_bytes[i] = extent_bytes(&placer->room->extents[i]);
	return place_bins(placer, err);
}

static int place_best(struct placer *placer, const struct guide *guide, uint64_t seed,
		      struct error *err)
{
	uint64_t best = 0, least_bytes = UINT64_MAX;

	for (uint64_t number = 0; number < MAX_TRIES; number++) {
		if (try_placing(placer, guide, seed, number, err))
			return -1;
		if (is_negligible(placer->wanted, placer->spilled_bytes))
			return 0;
		if (placer->spilled_bytes < least_bytes) {
			least_bytes = placer->spilled_bytes;
			best = number;
		}
	}
	return try_placing(placer, guide, seed, best, err);
}

/* The guide says how much of the stretch's used space comes before each of its holes. */
static int line_up(const struct placer *placer, const struct extent *stretch, size_t *next,
		   struct extent_set *out, struct error *err)
{
	const uint64_t block_bytes = placer->wanted->block_bytes;
	const struct hole *first = &placer->holes[*next], *end = first;
	const double before = guide_used_before(placer->guide, stretch->start_bytes);
	const double used = guide_used_before(placer->guide, stretch->end_bytes) - before;
	uint64_t slack_blocks = extent_bytes(stretch) / block_bytes + 1, passed_blocks = 0;
	uint64_t at = stretch->start_bytes;

	for (; *next < placer->nr_holes && end->offset_bytes < stretch->end_bytes; ++*next, end++)
		slack_blocks -= end->length_bytes / block_bytes + 1;
	for (const struct hole *hole = first; hole < end; hole++) {
		const double share =
			(guide_used_before(placer->guide, hole->offset_bytes) - before) /
			fmax(used, 1);
		const uint64_t due_blocks =
			(uint64_t)(fmin(fmax(share, 0), 1) * (double)slack_blocks);

		if (due_blocks > passed_blocks) {
			at += (due_blocks - passed_blocks) * block_bytes;
			passed_blocks = due_blocks;
		}
		if (extent_set_add(out, at, hole->length_bytes, err))
			return -1;
		at += hole->length_bytes + block_bytes;
	}
	return 0;
}

int placement_choose(struct extent_set *holes, const struct wanted *wanted,
		     const struct extent_set *room, const struct guide *guide, uint64_t seed,
		     struct error *err)
{
	struct guide followed;
	struct placer placer = { .wanted = wanted, .room = room, .guide = &followed };
	size_t next = 0;
	int ret;

	if (!room->count || !wanted->longest_bytes)
		return 0;
	placer.spare_bytes = calloc(room->count, sizeof(*placer.spare_bytes));
	if (!placer.spare_bytes)
		return error_no_memory(err);
	placer.excused_bytes =
		(uint64_t)(EXCUSED_SHARE * (double)histogram_bytes(&wanted->histogram));
	ret = place_best(&placer, guide, seed, err);
	if (ret == 0 && placer.nr_holes) {
		guide_finish(&followed);
		qsort(placer.holes, placer.nr_holes, sizeof(*placer.holes), compare_u64);
		for (size_t i = 0; i < room->count && ret == 0; i++)
			ret = line_up(&placer, &room->extents[i], &next, holes, err);
	}
	free(placer.holes);
	free(placer.spare_bytes);
	return ret;
}
