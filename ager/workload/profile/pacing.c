/* The figures are tuned against the full pace on ext4, by tests/bench/ager/paces.sh. */
#include "ager/workload/profile/pacing.h"

#include <math.h>

/*
 * A long plan gets the same number of ticks before each birth. Births crowd towards the end, so it
 * ends as at the full pace. This many for each file will do, or fewer to reach the gain.
 */
#define TICKS_PER_FILE 7.5
#define FEWEST_TICKS_PER_FILE 4.3
#define WANTED_GAIN 9.5
#define MAX_PAIRS 64
#define HALVINGS 10
/*
 * The ticks that are left out would have brought commits, and let each new survivor take a hole
 * that an earlier one left. Without those, small files scatter, and break up the free space for
 * good.
 */
#define COMMITS_PER_FILL 128
/* The last births have none of those, so that ext4 runs out of blocks as it does at the full pace.
 */
#define CLOSING_SHARE 0.2

/* A plan too short for that gain keeps a share of its ticks too, while its large files still die.
 */
#define SHORT_PLAN_PAIRS 7
#define SHORT_PLAN_SHARE 0.3
/* With fewer than this there is next to nothing to leave out. */
#define FEWEST_THINNED_TICKS_PER_FILE 12

#define VERSION_1_WEARING_TICKS_PER_FILE 4.5

uint64_t pacing_ticks(const struct pacing *pacing, uint64_t gap, uint32_t birth)
{
	const uint64_t wearing = (uint64_t)((double)gap * pacing->share + 0.5);
	const uint64_t nr_pairs =
		(uint64_t)(pacing->pairs * (birth + 1.0)) - (uint64_t)(pacing->pairs * birth);

	return min_u64(gap, max_u64(2 * nr_pairs, 2 + round_down_to(wearing, 2)));
}

uint64_t pacing_commit_ops(const struct pacing *pacing, uint64_t gap, uint32_t birth)
{
	return birth < pacing->closing_birth && gap > 2 * pacing_ticks(pacing, gap, birth) ?
		       pacing->commit_ops :
		       0;
}

uint64_t pacing_length(const struct pacing *pacing, const struct survivors *survivors)
{
	uint64_t length = survivors->count, tick = survivors->count;

	for (uint32_t i = 0; i < survivors->count; i++) {
		const uint64_t birth_tick = max_u64(survivors->slots[i].birth_tick, tick);

		length += pacing_ticks(pacing, birth_tick - tick, i);
		tick = birth_tick;
	}
	return length;
}

static void fit_pairs(struct pacing *pacing, const struct survivors *survivors, double length)
{
	double low = 1, high = MAX_PAIRS;

	for (int i = 0; i < HALVINGS; i++) {
		pacing->pairs = (low + high) / 2;
		if ((double)pacing_length(pacing, survivors) > length)
			high = pacing->pairs;
		else
			low = pacing->pairs;
	}
	pacing->pairs = low;
}

void pacing_choose(struct pacing *pacing, enum pace pace, const struct survivors *survivors)
{
	const double nr_files = survivors->count, nr_ticks = (double)survivors->nr_ticks;

	*pacing = (struct pacing){ .pairs = 1,
				   .closing_birth = (uint32_t)((1 - CLOSING_SHARE) * nr_files) };
	if (pace == PACE_FAST_VERSION_1) {
		pacing->share = fmin(1, VERSION_1_WEARING_TICKS_PER_FILE * nr_files / nr_ticks);
	} else if (pace == PACE_FULL || nr_ticks < FEWEST_THINNED_TICKS_PER_FILE * nr_files) {
		pacing->share = 1;
	} else if (nr_ticks / WANTED_GAIN < FEWEST_TICKS_PER_FILE * nr_files) {
		pacing->pairs = SHORT_PLAN_PAIRS;
		pacing->share = SHORT_PLAN_SHARE;
	} else {
		fit_pairs(pacing, survivors,
			  fmin(TICKS_PER_FILE * nr_files, nr_ticks / WANTED_GAIN));
		pacing->commit_ops = 1 + survivors->count / COMMITS_PER_FILL;
	}
}
