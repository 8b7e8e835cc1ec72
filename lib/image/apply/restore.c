#include "lib/image/apply/restore.h"

#include "lib/base/fdio.h"
#include "lib/base/stop.h"
#include "lib/dev/partitions.h"
#include "lib/image/fit.h"
#include "lib/image/format/header.h"
#include "lib/image/apply/restorer.h"
#include "lib/image/read/image_walk.h"
#include "lib/image/suitable.h"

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
	    (!(waived & TARGET_ANY_SECTORS) && image_check_sector_size(image, dev, err)) ||
	    image_fit(image, dev, err))
		return -1;
	return waived & TARGET_ANY_CONTENT ? 0 : image_check_overwrite(image, dev, err);
}

/* A file shrinks only after the wipe, so that a cut-off file system is never left. */
static int prepare_target(struct restorer *restorer, struct device *target,
			  const struct image_facts *facts, bool resize, struct error *err)
{
	/* The marker needs somewhere to stand. */
	if (resize && target->size_bytes < PATCH_BLOCK_BYTES &&
	    device_resize(target, PATCH_BLOCK_BYTES, err))
		return -1;
	if (holdback_begin(&restorer->holdback, target, restorer->image, err) ||
	    (resize && facts->size_is_known && device_resize(target, facts->size_bytes, err)))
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
	struct stream_sample sample = { 0 };
	struct restorer restorer = { image, &target, options, result,
				     .sample = image_source(image) ? NULL : &sample };
	int ret = 0;

	*result = (struct restore_result){ 0 };
	if (image_measure(image, err) || image_check_complete(image, err) ||
	    (!resize && image_check_room(image, facts->size_bytes, dev, err)) ||
	    prepare_target(&restorer, &target, facts, resize, err) ||
	    restorer_write(&restorer, NULL, err) || image_check_complete(image, err) ||
	    image_check_still(image, err) ||
	    (resize && device_resize(&target, facts->size_bytes, err)) ||
	    holdback_commit(&restorer.holdback, &target, facts->size_bytes, result, err) ||
	    restorer_read_back(&restorer, NULL, err))
		ret = -1;
	result->left_incomplete = ret && restorer.holdback.wiped;
	holdback_free(&restorer.holdback);
	stream_sample_free(&sample);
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
