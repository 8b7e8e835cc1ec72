#include "ager/profile/profile.h"

#include <math.h>

const char *profile_axis_name(enum profile_axis axis)
{
	static const char *const names[NR_AXES] = { "age", "size", "depth" };

	return names[axis];
}

double profile_mean(const struct profile *profile, enum profile_axis axis)
{
	const struct distribution *dist = &profile->axes[axis];
	double mean = 0;

	for (uint32_t i = 0; i < dist->nr_bins; i++)
		mean += dist->bins[i].value * dist->bins[i].share;
	return mean;
}

double profile_ticks_per_file(const struct profile *profile)
{
	const struct distribution *ages = &profile->axes[AXIS_AGE];
	const uint32_t oldest = ages->nr_bins - 1;
	double ticks = 0;

	for (uint32_t i = 0; i <= oldest; i++) {
		const double from = i ? ages->bins[i - 1].value : 0;
		const double width = (ages->bins[i].value - from) / ages->bins[oldest].value;

		/* The oldest bin holds the rapid phase; in the others every second tick deletes. */
		ticks = fmax(ticks, (i == oldest ? 1 : 2 * ages->bins[i].share) / width);
	}
	return ticks;
}
