#include "ager/workload/profile/schedule.h"

#include <stdlib.h>

#include "ager/workload/profile/table_alloc.h"

/* The part of the capacity that may be vacant, unless one file alone takes more. */
#define VACANT_PART 100
#define STREAM_MOVES 0
/* Its place, and room in the vacant pool and in an occupied one. */
#define POOL_WORDS_PER_SLOT 3

static uint64_t bytes_of(const struct schedule *schedule, uint32_t slot)
{
	return schedule->census->file_bytes[schedule->survivors->slots[slot].size_bin];
}

static uint8_t pool_number(const struct schedule *schedule, uint32_t slot)
{
	return schedule->churn == CHURN_EVEN ? schedule->survivors->slots[slot].size_bin : 0;
}

static void pool_add(struct schedule *schedule, struct pool *pool, uint32_t slot)
{
	schedule->place[slot] = pool->count;
	pool->slots[pool->count++] = slot;
}

static void pool_remove(struct schedule *schedule, struct pool *pool, uint32_t slot)
{
	const uint32_t last = pool->slots[--pool->count];

	pool->slots[schedule->place[slot]] = last;
	schedule->place[last] = schedule->place[slot];
}

static uint32_t pool_draw(struct schedule *schedule, const struct pool *pool)
{
	return pool->slots[rng_below(&schedule->rng, pool->count)];
}

static void vacate(struct schedule *schedule, uint32_t slot)
{
	pool_add(schedule, &schedule->vacant, slot);
	schedule->vacant_bytes += bytes_of(schedule, slot);
}

static struct move clear(struct schedule *schedule, uint32_t slot)
{
	struct slot *cleared = &schedule->survivors->slots[slot];
	const struct move move = { cleared, cleared->occupant, false };
	const uint8_t number = pool_number(schedule, slot);

	pool_remove(schedule, &schedule->occupied[number], slot);
	if (!schedule->occupied[number].count) {
		uint8_t *entry = memchr(schedule->stocked, number, schedule->nr_stocked);

		*entry = schedule->stocked[--schedule->nr_stocked];
	}
	if (schedule->doomed == slot)
		schedule->doomed = SCHEDULE_NO_SLOT;
	vacate(schedule, slot);
	cleared->occupant = 0;
	return move;
}

static struct move fill(struct schedule *schedule, uint32_t slot)
{
	struct slot *filled = &schedule->survivors->slots[slot];
	const uint8_t number = pool_number(schedule, slot);

	if (filled->birth_tick > schedule->survivors->count)
		pool_remove(schedule, &schedule->vacant, slot);
	schedule->vacant_bytes -= bytes_of(schedule, slot);
	filled->occupant = schedule->tick;
	if (filled->birth_tick == schedule->tick) {
		schedule->nr_born++;
	} else {
		if (!schedule->occupied[number].count)
			schedule->stocked[schedule->nr_stocked++] = number;
		pool_add(schedule, &schedule->occupied[number], slot);
	}
	return (struct move){ filled, filled->occupant, true };
}

/*
 * In a large plan the slot and its place both miss the cache. Where the pool tells the size,
 * neither is needed before the file goes, so they load while other moves are made.
 */
static void doom_a_file(struct schedule *schedule)
{
	const uint8_t number = schedule->stocked[rng_below(&schedule->rng, schedule->nr_stocked)];
	const uint32_t slot = pool_draw(schedule, &schedule->occupied[number]);

	__builtin_prefetch(&schedule->place[slot]);
	__builtin_prefetch(&schedule->survivors->slots[slot].occupant);
	__builtin_prefetch(&schedule->survivors->slots[slot].size_bin);
	schedule->doomed = slot;
	schedule->doomed_bytes = schedule->churn == CHURN_EVEN ?
					 schedule->census->file_bytes[number] :
					 bytes_of(schedule, slot);
}

/* A file that is too large to go now stays doomed: drawing again would favour the small ones. */
static bool may_clear(struct schedule *schedule)
{
	if (!schedule->nr_stocked)
		return false;
	if (schedule->doomed == SCHEDULE_NO_SLOT)
		doom_a_file(schedule);
	return !schedule->vacant.count ||
	       schedule->vacant_bytes + schedule->doomed_bytes <= schedule->max_vacant_bytes;
}

static struct move toss(struct schedule *schedule)
{
	if (may_clear(schedule) && (!schedule->vacant.count || rng_next(&schedule->rng) & 1))
		return clear(schedule, schedule->doomed);
	return fill(schedule, pool_draw(schedule, &schedule->vacant));
}

/* The next survivor's slot is vacant, and must stay so. */
static struct move toss_among_others(struct schedule *schedule)
{
	struct move move;

	pool_remove(schedule, &schedule->vacant, schedule->nr_born);
	move = toss(schedule);
	pool_add(schedule, &schedule->vacant, schedule->nr_born);
	return move;
}

bool schedule_next(struct schedule *schedule, struct move *move)
{
	const struct survivors *survivors = schedule->survivors;
	const struct slot *next = &survivors->slots[schedule->nr_born];

	if (schedule->nr_born == survivors->count)
		return false;
	schedule->tick++;
	if (schedule->tick <= survivors->count) {
		*move = fill(schedule, schedule->tick == next->birth_tick ?
					       schedule->nr_born :
					       pool_draw(schedule, &schedule->vacant));
		return true;
	}
	if (schedule->awaited != next) {
		const uint64_t gap = next->birth_tick + 1 - schedule->tick;
		const uint64_t used = pacing_ticks(schedule->pacing, gap, schedule->nr_born);

		schedule->awaited = next;
		schedule->tick += gap - used;
		schedule->commit_ops = pacing_commit_ops(schedule->pacing, gap, schedule->nr_born);
	}
	if (schedule->tick == next->birth_tick)
		*move = fill(schedule, schedule->nr_born);
	else if (schedule->tick + 1 < next->birth_tick)
		*move = toss(schedule);
	else if (next->occupant)
		*move = clear(schedule, schedule->nr_born);
	else
		*move = toss_among_others(schedule);
	return true;
}

static void point_pools_at(struct schedule *schedule, uint32_t *storage)
{
	const size_t count = schedule->survivors->count;

	schedule->place = storage;
	schedule->vacant.slots = storage + count;
	storage += 2 * count;
	for (uint32_t bin = 0; bin < PROFILE_MAX_BINS; bin++) {
		schedule->occupied[bin].slots = storage;
		storage += schedule->census->files_of_size[bin];
	}
}

int schedule_bytes_to_come(const struct schedule *schedule, uint64_t *bytes, struct error *err)
{
	const size_t count = schedule->survivors->count;
	struct survivors survivors = *schedule->survivors;
	struct schedule twin = *schedule;
	uint32_t *storage = table_alloc(POOL_WORDS_PER_SLOT * count, sizeof(*storage));
	struct move move;

	survivors.slots = storage ? table_alloc(count, sizeof(*survivors.slots)) : NULL;
	if (!survivors.slots) {
		free(storage);
		return error_no_memory(err);
	}
	memcpy(survivors.slots, schedule->survivors->slots, count * sizeof(*survivors.slots));
	memcpy(storage, schedule->place, POOL_WORDS_PER_SLOT * count * sizeof(*storage));
	twin.survivors = &survivors;
	if (twin.awaited)
		twin.awaited = survivors.slots + (twin.awaited - schedule->survivors->slots);
	point_pools_at(&twin, storage);
	for (*bytes = 0; schedule_next(&twin, &move);)
		*bytes += move.creates ? schedule->census->file_bytes[move.slot->size_bin] : 0;
	free(survivors.slots);
	free(storage);
	return 0;
}

int schedule_start(struct schedule *schedule, const struct workload_goal *goal, struct error *err)
{
	const struct survivors *survivors = schedule->survivors;
	const size_t count = survivors->count;
	uint32_t *storage = table_alloc(POOL_WORDS_PER_SLOT * count, sizeof(*storage));

	if (!storage)
		return error_no_memory(err);
	point_pools_at(schedule, storage);
	schedule->rng = rng_make(goal->seed, STREAM_MOVES);
	schedule->max_vacant_bytes = goal->space.capacity_bytes / VACANT_PART;
	schedule->doomed = SCHEDULE_NO_SLOT;
	/* A survivor of the rapid phase is its slot's first file, so that slot is in no pool. */
	for (uint32_t slot = 0; slot < count; slot++) {
		if (survivors->slots[slot].birth_tick > count)
			vacate(schedule, slot);
		else
			schedule->vacant_bytes += bytes_of(schedule, slot);
	}
	return 0;
}

void schedule_free(struct schedule *schedule)
{
	free(schedule->place);
}
