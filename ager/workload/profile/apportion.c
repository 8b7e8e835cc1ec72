#include "ager/workload/profile/apportion.h"

void apportion(const struct distribution *shares, uint32_t nr_bins, uint64_t total,
	       uint64_t *counts)
{
	double remainders[PROFILE_MAX_BINS] = { 0 }, sum = 0;
	uint64_t dealt = 0;

	for (uint32_t i = 0; i < nr_bins; i++)
		sum += shares->bins[i].share;
	for (uint32_t i = 0; i < nr_bins; i++) {
		const double exact = (double)total * (shares->bins[i].share / sum);

		counts[i] = (uint64_t)exact;
		remainders[i] = exact - (double)counts[i];
		dealt += counts[i];
	}
	for (; dealt < total; dealt++) {
		uint32_t largest = 0;

		for (uint32_t i = 1; i < nr_bins; i++)
			if (remainders[i] > remainders[largest])
				largest = i;
		counts[largest]++;
		remainders[largest] = -1;
	}
}
