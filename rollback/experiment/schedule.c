#include "rollback/experiment/schedule.h"

#include <stdlib.h>

#include "lib/base/array.h"
#include "lib/base/rng.h"

struct planner {
	struct schedule *schedule;
	const struct experiment_args *args;
	turn_done_fn *done;
	const void *ctx;
	bool surveyed[CLI_MAX_LIST];
};

static int append(struct schedule *schedule, struct turn turn, struct error *err)
{
	if (array_reserve(schedule->turns, schedule->capacity, schedule->count + 1, err))
		return -1;
	schedule->turns[schedule->count++] = turn;
	return 0;
}

static int add_turn(struct planner *planner, struct turn turn, struct error *err)
{
	if (turn.kind == TURN_COUNTED && planner->done(planner->ctx, turn.image, turn.round))
		return 0;
	if (planner->args->files && !planner->surveyed[turn.image] &&
	    append(planner->schedule, (struct turn){ TURN_SURVEY, turn.image, 1 }, err))
		return -1;
	planner->surveyed[turn.image] = true;
	return append(planner->schedule, turn, err);
}

static int add_round(struct planner *planner, enum turn_kind kind, uint32_t round, uint32_t first,
		     uint32_t count, struct error *err)
{
	struct rng rng = rng_make(planner->args->seed, (uint64_t)kind << 32 | round);
	uint32_t order[CLI_MAX_LIST] = { 0 };

	for (uint32_t i = 0; i < count; i++) {
		const uint64_t place = rng_below(&rng, i + 1);

		order[i] = order[place];
		order[place] = first + i;
	}
	for (uint32_t i = 0; i < count; i++)
		if (add_turn(planner, (struct turn){ kind, order[i], round }, err))
			return -1;
	return 0;
}

static bool has_runs_left(const struct planner *planner, uint32_t first, uint32_t count)
{
	for (uint32_t round = 1; round <= planner->args->repeat; round++)
		for (uint32_t image = first; image < first + count; image++)
			if (!planner->done(planner->ctx, image, round))
				return true;
	return false;
}

/* All the rounds of the @count images from @first on. */
static int add_block(struct planner *planner, uint32_t first, uint32_t count, struct error *err)
{
	if (!has_runs_left(planner, first, count))
		return 0;
	for (uint32_t round = 1; round <= planner->args->warmup; round++)
		if (add_round(planner, TURN_WARMUP, round, first, count, err))
			return -1;
	for (uint32_t round = 1; round <= planner->args->repeat; round++)
		if (add_round(planner, TURN_COUNTED, round, first, count, err))
			return -1;
	return 0;
}

int schedule_make(struct schedule *schedule, const struct experiment_args *args, uint32_t nr_images,
		  turn_done_fn *done, const void *ctx, struct error *err)
{
	struct planner planner = { schedule, args, done, ctx, { false } };
	const uint32_t together = args->order == ORDER_BLOCKED ? 1 : nr_images;

	for (uint32_t first = 0; first < nr_images; first += together)
		if (add_block(&planner, first, together, err))
			return -1;
	return 0;
}

void schedule_free(struct schedule *schedule)
{
	free(schedule->turns);
	*schedule = (struct schedule){ 0 };
}
