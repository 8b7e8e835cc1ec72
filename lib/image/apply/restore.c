#include "lib/image/apply/restore.h"

#include <stdatomic.h>

#include "lib/base/fdio.h"
#include "lib/base/stop.h"
#include "lib/dev/partitions.h"
#include "lib/image/format/header.h"
#include "lib/image/apply/holdback.h"
#include "lib/image/read/image_walk.h"
#include "lib/image/chunk/ranges.h"

/* On a block device, fewer zeros than this are quicker to write than to ask for separately. */
#define SHORT_ZEROS_BYTES (128 * KIB)

struct restorer {
	const struct device *dev;
	struct extent_set populated;
	struct holdback holdback;
	atomic_uint_fast64_t written_bytes, zeroed_bytes;
};

struct stream_restorer {
	int fd;
	const char *name;
	uint64_t written_bytes;
};

int image_check_overwrite(struct image *image, const struct device *dev, struct error *err)
{
	if (holdback_was_interrupted(dev))
		return 0;
	return probe_check_overwrite(dev, image_facts(image)->probe.uuid, err);
}

int image_check_target(struct image *image, const struct device *dev, uint32_t waived,
		       struct error *err)
{
	if (image_measure(image, err) ||
	    image_check_room(image, image_facts(image)->size_bytes, dev, err) ||
	    (!(waived & TARGET_ANY_SECTORS) && image_check_sector_size(image, dev, err)))
		return -1;
	return waived & TARGET_ANY_CONTENT ? 0 : image_check_overwrite(image, dev, err);
}

/* Moves the short runs of @zeros to the data of @content. */
static int absorb_short_zeros(struct chunk *content, struct extent_set *zeros, struct error *err)
{
	extent_set_for_each(e, zeros) {
		if (extent_bytes(e) >= SHORT_ZEROS_BYTES)
			continue;
		chunk_bytes(content, *e);
		if (extent_set_add(&content->data, e->start_bytes, extent_bytes(e), err))
			return -1;
	}
	return extent_set_subtract(zeros, zeros, &content->data, err);
}

static int write_data(struct restorer *restorer, const struct chunk *content, struct error *err)
{
	extent_set_for_each(e, &content->data)
		if (device_write(restorer->dev, chunk_at(content, e->start_bytes), extent_bytes(e),
				 e->start_bytes, err))
			return -1;
	restorer->written_bytes += extent_set_bytes(&content->data);
	return 0;
}

static int write_zeros(struct restorer *restorer, const struct extent_set *zeros, struct error *err)
{
	extent_set_for_each(e, zeros)
		if (extent_set_overlaps(&restorer->populated, e->start_bytes, extent_bytes(e)) &&
		    device_zero(restorer->dev, e->start_bytes, extent_bytes(e), err))
			return -1;
	restorer->zeroed_bytes += extent_set_bytes(zeros);
	return 0;
}

static int restore_patch(void *ctx, uint32_t worker, struct patch *patch, struct error *err)
{
	struct restorer *restorer = ctx;
	struct chunk *content = &patch->content;
	struct extent_set *zeros = &patch->wanted;

	(void)worker;
	if (holdback_take(&restorer->holdback, patch, err) ||
	    extent_set_subtract(zeros, &patch->wanted, &content->data, err))
		return -1;
	if (restorer->dev->is_block && content->data.count &&
	    absorb_short_zeros(content, zeros, err))
		return -1;
	return write_data(restorer, content, err) || write_zeros(restorer, zeros, err) ? -1 : 0;
}

static int restore_patches(struct restorer *restorer, struct image *image,
			   const struct extent_set *ranges, const struct restore_options *options,
			   struct restore_result *result, struct error *err)
{
	const struct patch_walk walk = { .ranges = ranges,
					 .options = options,
					 .target = restorer->dev,
					 .visit = restore_patch,
					 .ctx = restorer };
	const int ret = patch_walk_run(image, &walk, err);

	result->written_bytes = restorer->written_bytes;
	result->zeroed_bytes = restorer->zeroed_bytes;
	return ret;
}

/* A file shrinks only after the wipe, so that a cut-off file system is never left. */
static int prepare_target(struct restorer *restorer, struct device *target,
			  const struct image_facts *facts, bool resize, struct error *err)
{
	/* The marker needs somewhere to stand. */
	if (resize && target->size_bytes < PATCH_BLOCK_BYTES &&
	    device_resize(target, PATCH_BLOCK_BYTES, err))
		return -1;
	if (holdback_begin(&restorer->holdback, target, facts->size_bytes, facts->size_is_known,
			   err) ||
	    (resize && facts->size_is_known && device_resize(target, facts->size_bytes, err)) ||
	    device_populated(target, &restorer->populated, err))
		return -1;
	/* Writing past the end of a file extends it. */
	if (resize && !facts->size_is_known)
		target->size_bytes = IMAGE_MAX_BYTES;
	return 0;
}

int image_restore(struct image *image, const struct device *dev,
		  const struct restore_options *options, struct restore_result *result,
		  struct error *err)
{
	const struct image_facts *facts = image_facts(image);
	const bool resize = options->resize_file && !dev->is_block;
	struct device target = *dev;
	struct restorer restorer = { .dev = &target };
	int ret = 0;

	*result = (struct restore_result){ 0 };
	if (image_measure(image, err) || image_check_complete(image, err) ||
	    (!resize && image_check_room(image, facts->size_bytes, dev, err)) ||
	    prepare_target(&restorer, &target, facts, resize, err) ||
	    restore_patches(&restorer, image, NULL, options, result, err) ||
	    image_check_complete(image, err) || image_check_still(image, err) ||
	    (resize && device_resize(&target, facts->size_bytes, err)) ||
	    holdback_commit(&restorer.holdback, &target, facts->size_bytes, result, err))
		ret = -1;
	result->left_incomplete = ret && restorer.holdback.wiped;
	holdback_free(&restorer.holdback);
	extent_set_free(&restorer.populated);
	return ret ? ret : partitions_refresh(dev, err);
}

int image_restore_ranges(struct image *image, const struct device *dev,
			 const struct extent_set *ranges, const struct restore_options *options,
			 struct restore_result *result, struct error *err)
{
	struct restorer restorer = { .dev = dev };
	int ret = 0;

	*result = (struct restore_result){ 0 };
	if (image_check_still(image, err) ||
	    patch_find_populated(dev, ranges, &restorer.populated, err) ||
	    restore_patches(&restorer, image, ranges, options, result, err) ||
	    device_flush(dev, err) || image_check_still(image, err) || partitions_refresh(dev, err))
		ret = -1;
	extent_set_free(&restorer.populated);
	return ret;
}

static int zero_beyond(struct restorer *restorer, const struct extent_set *ranges,
		       uint64_t size_bytes, struct error *err)
{
	extent_set_for_each(e, ranges) {
		const struct extent part =
			extent_overlap(*e, (struct extent){ size_bytes, UINT64_MAX });

		if (part.start_bytes >= part.end_bytes)
			continue;
		if (device_zero(restorer->dev, part.start_bytes, extent_bytes(&part), err))
			return -1;
		restorer->zeroed_bytes += extent_bytes(&part);
	}
	return 0;
}

int image_switch(struct image *image, const struct device *dev, const struct extent_set *ranges,
		 const struct restore_options *options, struct restore_result *result,
		 struct error *err)
{
	const uint64_t size_bytes = image_facts(image)->size_bytes;
	struct restorer restorer = { .dev = dev };
	struct extent_set within = { 0 };
	int ret = 0;

	*result = (struct restore_result){ 0 };
	if (image_check_still(image, err) || image_check_room(image, size_bytes, dev, err) ||
	    holdback_begin_start(&restorer.holdback, dev, size_bytes, err) ||
	    zero_beyond(&restorer, ranges, size_bytes, err) ||
	    extent_set_union(&within, ranges, &restorer.holdback.places, err) ||
	    extent_set_clip(&within, &within, size_bytes, err) ||
	    patch_find_populated(dev, &within, &restorer.populated, err) ||
	    restore_patches(&restorer, image, &within, options, result, err) ||
	    image_check_still(image, err) ||
	    holdback_commit(&restorer.holdback, dev, size_bytes, result, err))
		ret = -1;
	result->left_incomplete = ret && restorer.holdback.wiped;
	holdback_free(&restorer.holdback);
	extent_set_free(&restorer.populated);
	extent_set_free(&within);
	return ret ? ret : partitions_refresh(dev, err);
}

static int stream_patch(void *ctx, uint32_t worker, struct patch *patch, struct error *err)
{
	struct stream_restorer *restorer = ctx;
	const struct extent span = patch->content.span;

	(void)worker;
	for (uint64_t at = span.start_bytes, end; at < span.end_bytes; at = end) {
		end = min_u64(chunk_boundary_after(at), span.end_bytes);
		if (stop_check(err) ||
		    fd_write(restorer->fd, restorer->name,
			     chunk_bytes(&patch->content, (struct extent){ at, end }), end - at,
			     err))
			return -1;
		restorer->written_bytes += end - at;
	}
	return 0;
}

int image_restore_stream(struct image *image, int fd, const char *name,
			 const struct restore_options *options, struct restore_result *result,
			 struct error *err)
{
	struct stream_restorer restorer = { .fd = fd, .name = name };
	struct restore_options no_skipping = *options;
	const struct patch_walk walk = {
		.options = &no_skipping, .in_order = true, .visit = stream_patch, .ctx = &restorer
	};
	int ret;

	if (options->gaps == GAPS_SKIP)
		no_skipping.gaps = GAPS_ZERO;
	ret = patch_walk_run(image, &walk, err);
	*result = (struct restore_result){ .written_bytes = restorer.written_bytes };
	return ret || image_check_complete(image, err) ? -1 : image_check_still(image, err);
}
