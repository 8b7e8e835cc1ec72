#include "ager/workload/profile/survivors.h"

#include <math.h>

#include "ager/workload/profile/apportion.h"
#include "ager/workload/profile/table_alloc.h"
#include "lib/base/rng.h"

enum stream {
	STREAM_SIZES = 1,
	STREAM_FOLDERS,
	STREAM_BIRTHS,
};

/* Both deal in order and shuffle as they go (Fisher and Yates, inside out). */

static void deal_sizes(struct slot *slots, const struct census *census, struct rng rng)
{
	uint32_t dealt = 0;

	for (uint32_t bin = 0; bin < PROFILE_MAX_BINS; bin++) {
		for (uint64_t i = 0; i < census->files_of_size[bin]; i++, dealt++) {
			struct slot *other = &slots[rng_below(&rng, dealt + 1)];

			slots[dealt].size_bin = other->size_bin;
			other->size_bin = (uint8_t)bin;
		}
	}
}

static void deal_folders(struct slot *slots, const struct distribution *depths,
			 const struct census *census, const struct folders *folders, struct rng rng)
{
	uint32_t dealt = 0;

	for (uint32_t bin = 0; bin < depths->nr_bins; bin++) {
		const uint32_t depth = (uint32_t)depths->bins[bin].value;

		for (uint64_t i = 0; i < census->files_at_depth[bin]; i++, dealt++) {
			struct slot *other = &slots[rng_below(&rng, dealt + 1)];

			slots[dealt].folder = other->folder;
			other->folder =
				folders->first_at[depth] + (uint32_t)(i % census->folders[depth]);
		}
	}
}

/* A chance is a tick on which a survivor may be born. They are numbered from 0. */

static uint64_t chances_until(const struct survivors *survivors, uint64_t tick)
{
	return tick <= survivors->count ? tick : survivors->count + (tick - survivors->count) / 2;
}

static uint64_t tick_of_chance(const struct survivors *survivors, uint64_t chance)
{
	return chance < survivors->count ? chance + 1 :
					   survivors->count + 2 * (chance + 1 - survivors->count);
}

/* Spreads @count births over the chances in [@from, @to), one in each equal stretch. */
static void spread_births(struct survivors *survivors, uint64_t first_slot, uint64_t count,
			  uint64_t from, uint64_t to, struct rng *rng)
{
	const uint64_t stretch = (to - from) / count, spare = (to - from) % count;

	for (uint64_t i = 0; i < count; i++) {
		const uint64_t start = from + i * stretch + i * spare / count;
		const uint64_t end = from + (i + 1) * stretch + (i + 1) * spare / count;

		survivors->slots[first_slot + i].birth_tick =
			tick_of_chance(survivors, start + rng_below(rng, end - start));
	}
}

static void deal_births(struct survivors *survivors, const struct distribution *ages,
			struct rng rng)
{
	const double nr_ticks = (double)survivors->nr_ticks;
	const double oldest = ages->bins[ages->nr_bins - 1].value;
	uint64_t counts[PROFILE_MAX_BINS], due = 0, unborn = survivors->count;
	uint64_t to = chances_until(survivors, survivors->nr_ticks);

	apportion(ages, ages->nr_bins, survivors->count, counts);
	/* Youngest first. Where rounding leaves a bin a chance short, the next one makes it up. */
	for (uint32_t bin = 0; bin < ages->nr_bins; bin++) {
		const double edge_tick = ceil(nr_ticks * (1 - ages->bins[bin].value / oldest));
		const uint64_t from = chances_until(survivors, (uint64_t)fmax(edge_tick - 1, 0));
		uint64_t count;

		due += counts[bin];
		count = min_u64(due, to - from);
		/* The older bins must have a chance left for each of the rest. */
		count = max_u64(count, unborn - min_u64(unborn, from));
		due -= min_u64(due, count);
		count = min_u64(count, unborn);
		unborn -= count;
		if (count)
			spread_births(survivors, unborn, count, from, to, &rng);
		to = from;
	}
	survivors->slots[survivors->count - 1].birth_tick = survivors->nr_ticks;
}

int survivors_choose(struct survivors *survivors, const struct profile *profile,
		     const struct census *census, const struct folders *folders, uint64_t seed,
		     struct error *err)
{
	const uint32_t count = census->nr_files;
	const double nr_ticks = ceil(count * profile_ticks_per_file(profile));

	if (!(nr_ticks <= SURVIVORS_MAX_TICKS))
		return error_set(
			err, ERANGE,
			"the profile's ages need %.3g ticks, over the limit of %.0e; widen its narrowest age bins",
			nr_ticks, SURVIVORS_MAX_TICKS);
	survivors->count = count;
	survivors->nr_ticks = count + round_up_to(max_u64((uint64_t)nr_ticks, count) - count, 2);
	survivors->slots = table_alloc(count, sizeof(*survivors->slots));
	if (!survivors->slots)
		return error_no_memory(err);
	deal_sizes(survivors->slots, census, rng_make(seed, STREAM_SIZES));
	deal_folders(survivors->slots, &profile->axes[AXIS_DEPTH], census, folders,
		     rng_make(seed, STREAM_FOLDERS));
	deal_births(survivors, &profile->axes[AXIS_AGE], rng_make(seed, STREAM_BIRTHS));
	return 0;
}
