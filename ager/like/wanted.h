/* The free extents that a twin is to have: the reference's shares, in whole extents and blocks. */
#ifndef AGER_LIKE_WANTED_H
#define AGER_LIKE_WANTED_H

#include "lib/frag/free_summary.h"

/* What the twin allows. */
struct allowance {
	uint64_t free_bytes;
	uint64_t block_bytes;
	uint64_t longest_bytes; /* of a run between its fixed metadata */
};

struct wanted {
	struct histogram histogram;
	uint64_t block_bytes;
	uint64_t longest_bytes;	  /* no extent is to be longer */
	uint64_t impossible_bins; /* a bit for each of the reference's that the twin cannot have */
};

/* The bytes of an impossible bin go to the nearest that is possible. */
void wanted_scale(struct wanted *wanted, const struct free_summary *reference,
		  const struct allowance *allowance);

/* The longest extent that @bin may have. */
static inline uint64_t wanted_longest_in(const struct wanted *wanted, uint32_t bin)
{
	return min_u64(2 * bin_from_bytes(bin) - wanted->block_bytes, wanted->longest_bytes);
}

#endif
