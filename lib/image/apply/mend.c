/* The part of restore.h that writes ranges. */
#include "lib/image/apply/restore.h"

#include "lib/base/clock.h"
#include "lib/dev/partitions.h"
#include "lib/dev/zeroing.h"
#include "lib/image/apply/merge.h"
#include "lib/image/apply/restorer.h"
#include "lib/image/apply/sift.h"
#include "lib/image/chunk/ranges.h"
#include "lib/image/fit.h"
#include "lib/image/read/image_walk.h"
#include "lib/image/suitable.h"

#define TRIAL_RANGES 128U
/* What even a slow disk writes in long requests. */
#define SLOW_BYTES_PER_SECOND 1e8
/* A shorter trial has measured little but the cost of starting and flushing. */
#define TELLING_SECONDS 0.04

/* Joining writes more, so it waits until the ranges would take these shares of a whole restore. */
#define THICK_SHARE 0.125
#define ZEROS_SHARE 0.5

static int join_thick(struct image *image, struct extent_set *ranges, uint64_t request_bytes,
		      struct error *err)
{
	if (merge_share_of_restore(ranges, image, request_bytes) < THICK_SHARE)
		return 0;
	return merge_thick_ranges(ranges, request_bytes, err);
}

/*
 * Disks that seek, and those that are rented by the request, do not say so reliably. This writes
 * the first of @ranges, takes them out, and tells from the time what a request costs.
 */
static int try_requests(const struct restorer *restorer, struct extent_set *ranges,
			uint64_t *request_bytes, struct error *err)
{
	const struct extent_set first = { ranges->extents, TRIAL_RANGES, TRIAL_RANGES };
	const double started = clock_seconds();
	double seconds;

	if (restorer_write(restorer, &first, err) ||
	    (restorer->dev->rotates && device_flush(restorer->dev, err)))
		return -1;
	seconds = clock_seconds() - started -
		  (double)extent_set_bytes(&first) / SLOW_BYTES_PER_SECOND;
	if (seconds >= TELLING_SECONDS)
		*request_bytes = (uint64_t)(seconds * SLOW_BYTES_PER_SECOND / TRIAL_RANGES);
	ranges->count -= TRIAL_RANGES;
	memmove(ranges->extents, ranges->extents + TRIAL_RANGES,
		ranges->count * sizeof(*ranges->extents));
	return 0;
}

/* Even the dearest requests are joined only within a chunk. */
static bool is_worth_a_trial(const struct device *dev, const struct extent_set *ranges)
{
	size_t nr_joinable = 0;

	for (size_t i = TRIAL_RANGES + 1; i < ranges->count; i++)
		nr_joinable += ranges->extents[i].start_bytes <
			       chunk_boundary_after(ranges->extents[i - 1].start_bytes);
	return dev->is_block && nr_joinable >= TRIAL_RANGES;
}

/* Outside @ranges, which it changes, the device equals the image: it may be written or left. */
static int write_cheaply(const struct restorer *restorer, struct extent_set *ranges,
			 struct error *err)
{
	const struct restore_options *options = restorer->options;
	const struct device *dev = restorer->dev;
	uint64_t request_bytes = QUICK_REQUEST_BYTES;

	if (options->may_read_back && dev->discards && !zeroing_is_fast(dev) &&
	    sift_zeros(ranges, restorer->image, dev, options, err))
		return -1;
	if (join_thick(restorer->image, ranges, request_bytes, err) ||
	    (is_worth_a_trial(dev, ranges) &&
	     try_requests(restorer, ranges, &request_bytes, err)) ||
	    (request_bytes > QUICK_REQUEST_BYTES &&
	     join_thick(restorer->image, ranges, request_bytes, err)))
		return -1;
	if (zeroing_is_fast(dev) &&
	    (options->gaps == GAPS_ZERO || !image_gaps(restorer->image)->count) &&
	    merge_share_of_restore(ranges, restorer->image, request_bytes) >= ZEROS_SHARE &&
	    merge_across_zeros(ranges, restorer->image, err))
		return -1;
	return restorer_write(restorer, ranges, err);
}

static int check(const struct restorer *restorer, struct error *err)
{
	struct image *image = restorer->image;

	*restorer->result = (struct restore_result){ 0 };
	if (image_check_still(image, err))
		return -1;
	return image_check_room(image, image_facts(image)->size_bytes, restorer->dev, err);
}

static int conclude(const struct restorer *restorer, const struct extent_set *ranges,
		    struct error *err)
{
	if (device_flush(restorer->dev, err) || image_check_still(restorer->image, err) ||
	    restorer_read_back(restorer, ranges, err))
		return -1;
	return partitions_refresh(restorer->dev, err);
}

int image_restore_ranges(struct image *image, const struct device *dev,
			 const struct extent_set *ranges, const struct restore_options *options,
			 struct restore_result *result, struct error *err)
{
	const struct restorer restorer = { image, dev, options, .result = result };

	if (check(&restorer, err) || image_check_ranges(image, ranges, err) ||
	    restorer_write(&restorer, ranges, err))
		return -1;
	return conclude(&restorer, ranges, err);
}

int image_mend(struct image *image, const struct device *dev, const struct extent_set *ranges,
	       const struct restore_options *options, struct restore_result *result,
	       struct error *err)
{
	const struct restorer restorer = { image, dev, options, .result = result };
	struct extent_set planned = { 0 };
	const bool failed = check(&restorer, err) || image_check_ranges(image, ranges, err) ||
			    extent_set_copy(&planned, ranges, err) ||
			    write_cheaply(&restorer, &planned, err) ||
			    conclude(&restorer, ranges, err);

	extent_set_free(&planned);
	return failed ? -1 : 0;
}

static int zero_beyond(const struct restorer *restorer, const struct extent_set *ranges,
		       struct error *err)
{
	struct extent_set beyond = { 0 };
	bool failed = image_add_extents(restorer->image, &beyond, err) ||
		      extent_set_subtract(&beyond, ranges, &beyond, err);

	for (size_t i = 0; i < beyond.count && !failed; i++)
		failed = device_zero(restorer->dev, beyond.extents[i].start_bytes,
				     extent_bytes(&beyond.extents[i]), err);
	restorer->result->zeroed_bytes += extent_set_bytes(&beyond);
	extent_set_free(&beyond);
	return failed ? -1 : 0;
}

int image_switch(struct image *image, const struct device *dev, const struct extent_set *ranges,
		 const struct restore_options *options, struct restore_result *result,
		 struct error *err)
{
	const uint64_t size_bytes = image_facts(image)->size_bytes;
	struct restorer restorer = { image, dev, options, .result = result };
	struct extent_set within = { 0 }, planned = { 0 };
	int ret = 0;

	if (check(&restorer, err) || image_check_ranges(image, &within, err) ||
	    holdback_begin_start(&restorer.holdback, dev, size_bytes, err) ||
	    extent_set_union(&within, ranges, &restorer.holdback.places, err) ||
	    extent_set_clip(&within, &within, size_bytes, err) ||
	    extent_set_copy(&planned, &within, err) || write_cheaply(&restorer, &planned, err) ||
	    zero_beyond(&restorer, ranges, err) || image_check_still(image, err) ||
	    holdback_commit(&restorer.holdback, dev, size_bytes, result, err) ||
	    restorer_read_back(&restorer, &within, err))
		ret = -1;
	result->left_incomplete = ret && restorer.holdback.wiped;
	holdback_free(&restorer.holdback);
	extent_set_free(&planned);
	extent_set_free(&within);
	return ret ? ret : partitions_refresh(dev, err);
}
