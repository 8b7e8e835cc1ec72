#include "ager/like/wanted.h"

#include <math.h>

/* Less than this is left to a bin that the reference has, and not given an extent of its own. */
#define NOTICED_SHARE 0.005

/*
 * A longer extent than the reference is known to have may let through what fails there, so where
 * it states no longest, that is the mean of its last bin.
 */
static uint64_t longest_known(const struct free_summary *reference, uint32_t last_bin)
{
	const struct histogram *bins = &reference->histogram;

	return reference->max_bytes >= bin_from_bytes(last_bin) ?
		       reference->max_bytes :
		       div_round_up(bins->bytes[last_bin], bins->extents[last_bin]);
}

/* Gives @bin as near to @bytes as its extents can hold. */
static void fill_bin(struct wanted *wanted, uint32_t bin, double bytes, double mean_bytes)
{
	const uint64_t block_bytes = wanted->block_bytes;
	const uint64_t shortest = bin_from_bytes(bin), longest = wanted_longest_in(wanted, bin);
	const uint64_t whole_bytes = (uint64_t)llround(bytes / (double)block_bytes) * block_bytes;
	uint64_t count = (uint64_t)llround(bytes / mean_bytes);

	count = max_u64(count, div_round_up(whole_bytes, longest));
	if (count * shortest > whole_bytes) {
		count = whole_bytes / shortest;
		/* Either one more extent holds too much, or these hold too little. */
		if ((count + 1) * shortest - whole_bytes <
		    whole_bytes - min_u64(whole_bytes, count * longest))
			count++;
	}
	wanted->histogram.extents[bin] = count;
	wanted->histogram.bytes[bin] =
		min_u64(max_u64(whole_bytes, count * shortest), count * longest);
}

void wanted_scale(struct wanted *wanted, const struct free_summary *reference,
		  const struct allowance *allowance)
{
	const struct histogram *bins = &reference->histogram;
	const double free_bytes = (double)allowance->free_bytes;
	const double scale = free_bytes / (double)reference->bytes;
	const uint32_t first_bin = log2_floor(allowance->block_bytes);
	struct bin_range range = { 0 };
	double owed_bytes = 0, finer_bytes = 0;
	uint64_t longest_bytes;

	*wanted = (struct wanted){ .block_bytes = allowance->block_bytes };
	histogram_cover(bins, &range);
	longest_bytes = longest_known(reference, range.end - 1);
	/* A few extents can share out a scaled bin only if they may vary. */
	if ((double)bins->extents[range.end - 1] * scale < 1 / NOTICED_SHARE &&
	    fabs(scale - 1) > NOTICED_SHARE)
		longest_bytes = 2 * bin_from_bytes(range.end - 1) - allowance->block_bytes;
	wanted->longest_bytes = round_up_to(
		min_u64(min_u64(longest_bytes, allowance->longest_bytes), allowance->free_bytes),
		allowance->block_bytes);
	for (uint32_t bin = range.first; bin < first_bin; bin++) {
		finer_bytes += scale * (double)bins->bytes[bin];
		wanted->impossible_bins |= (uint64_t)(bins->extents[bin] != 0) << bin;
	}
	for (uint32_t bin = (uint32_t)max_u64(range.end, first_bin + 1); bin-- > first_bin;) {
		const double shortest = (double)bin_from_bytes(bin);
		const bool is_listed = bins->extents[bin] != 0;

		owed_bytes +=
			scale * (double)bins->bytes[bin] + (bin == first_bin ? finer_bytes : 0);
		if (owed_bytes > 0 && bin_from_bytes(bin) <= wanted->longest_bytes &&
		    (is_listed || owed_bytes > fmax(shortest, NOTICED_SHARE * free_bytes)))
			fill_bin(wanted, bin, owed_bytes,
				 is_listed ? (double)bins->bytes[bin] / (double)bins->extents[bin] :
					     2 * shortest);
		owed_bytes -= (double)wanted->histogram.bytes[bin];
		wanted->impossible_bins |= (uint64_t)(is_listed && !wanted->histogram.extents[bin])
					   << bin;
	}
}
