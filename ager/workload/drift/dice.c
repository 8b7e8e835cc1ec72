#include "ager/workload/drift/dice.h"

#include <math.h>

#include "lib/base/util.h"

/* Box and Muller's transform. */
static double standard_normal(struct rng *rng)
{
	const double radius = sqrt(-2 * log(1 - rng_unit(rng)));

	return radius * cos(2 * M_PI * rng_unit(rng));
}

size_t dice_file(struct dice *dice, size_t nr_files)
{
	double place;

	if (dice->choice == CHOICE_UNIFORM)
		return rng_below(&dice->rng, nr_files);
	if (dice->choice == CHOICE_MOVING)
		dice->centre = fmod(dice->centre + dice->velocity, 1);
	place = dice->centre + dice->spread * standard_normal(&dice->rng);
	return min_u64((uint64_t)((place - floor(place)) * (double)nr_files), nr_files - 1);
}

uint64_t dice_size(struct dice *dice)
{
	double bytes;

	do {
		bytes = round((double)dice->median_bytes *
			      exp(dice->sigma * standard_normal(&dice->rng)));
	} while (bytes > (double)dice->max_bytes);
	return max_u64((uint64_t)bytes, 1);
}
