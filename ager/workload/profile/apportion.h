/* Turning shares into whole numbers of files, with no sampling error. */
#ifndef AGER_WORKLOAD_PROFILE_APPORTION_H
#define AGER_WORKLOAD_PROFILE_APPORTION_H

#include "ager/profile/profile.h"

/*
 * Deals @total among the first @nr_bins of @shares, which need not add up to 1 but must not all be
 * 0. Each count is less than 1 from its exact value (the method of largest remainders).
 */
void apportion(const struct distribution *shares, uint32_t nr_bins, uint64_t total,
	       uint64_t *counts);

#endif
