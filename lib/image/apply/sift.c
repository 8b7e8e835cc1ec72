#include "lib/image/apply/sift.h"

#include "lib/image/apply/patch.h"
#include "lib/image/chunk/ranges.h"

/* Ranges are read one by one, so for a shorter one a queued write is quicker. */
#define LEAST_RANGE_BYTES (32 * KIB)
#define BYTES_PER_SAMPLE (2 * MIB)
#define SAMPLES_PER_STRETCH 4U

static int keep_long(struct extent_set *out, const struct extent_set *ranges, struct error *err)
{
	extent_set_for_each(e, ranges)
		if (extent_bytes(e) >= LEAST_RANGE_BYTES &&
		    extent_set_add(out, e->start_bytes, extent_bytes(e), err))
			return -1;
	return 0;
}

static int choose_samples(struct extent_set *samples, const struct extent_set *among,
			  struct error *err)
{
	uint64_t skip_bytes = BYTES_PER_SAMPLE / 2;

	extent_set_for_each(e, among) {
		for (; skip_bytes < extent_bytes(e); skip_bytes += BYTES_PER_SAMPLE)
			if (extent_set_add(samples, e->start_bytes + skip_bytes,
					   min_u64(PATCH_BLOCK_BYTES, extent_bytes(e) - skip_bytes),
					   err))
				return -1;
		skip_bytes -= extent_bytes(e);
	}
	return 0;
}

/* The stretches of the device in which at least half of the samples need no writing. */
static int choose_stretches(struct extent_set *stretches, const struct extent_set *samples,
			    const struct extent_set *needed, uint64_t size_bytes, struct error *err)
{
	uint64_t start = 0;

	for (size_t first = 0, end; first < samples->count; first = end) {
		size_t nr_needed = 0;
		uint64_t stop;

		end = min_u64(first + SAMPLES_PER_STRETCH, samples->count);
		stop = end < samples->count ? samples->extents[end].start_bytes : size_bytes;
		for (const struct extent *e = samples->extents + first; e < samples->extents + end;
		     e++)
			nr_needed += extent_set_overlaps(needed, e->start_bytes, extent_bytes(e));
		if (2 * nr_needed <= end - first &&
		    extent_set_add(stretches, start, stop - start, err))
			return -1;
		start = stop;
	}
	return 0;
}

int sift_zeros(struct extent_set *ranges, struct image *image, const struct device *dev,
	       const struct restore_options *options, struct error *err)
{
	struct extent_set among = { 0 }, samples = { 0 }, stretches = { 0 };
	struct extent_set needed_samples = { 0 }, needed = { 0 };
	const bool failed =
		keep_long(&among, ranges, err) || choose_samples(&samples, &among, err) ||
		image_find_nonzero(image, dev, &samples, options, &needed_samples, err) ||
		choose_stretches(&stretches, &samples, &needed_samples, dev->size_bytes, err) ||
		extent_set_intersect(&stretches, &stretches, ranges, err) ||
		image_find_nonzero(image, dev, &stretches, options, &needed, err) ||
		extent_set_subtract(&stretches, &stretches, &needed, err) ||
		extent_set_subtract(ranges, ranges, &stretches, err);

	extent_set_free(&among);
	extent_set_free(&samples);
	extent_set_free(&stretches);
	extent_set_free(&needed_samples);
	extent_set_free(&needed);
	return failed ? -1 : 0;
}
