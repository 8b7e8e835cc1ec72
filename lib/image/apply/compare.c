/* The checks of restore.h, which write nothing. */
#include "lib/image/apply/restore.h"

#include <stdlib.h>

#include "lib/base/stop.h"
#include "lib/extent/extent_pile.h"
#include "lib/image/read/image_walk.h"
#include "lib/image/chunk/ranges.h"
#include "lib/image/apply/patch.h"

/* Small enough that what was read is still in the processor's cache when it is compared. */
#define READ_BYTES (512 * KIB)

struct comparison {
	struct block_source *actual;
	bool data_differs; /* whatever the target holds there, which is not read */
	struct extent_set populated;
	uint8_t *buffers[FEED_MAX_WORKERS];
	pthread_mutex_t lock;
	struct extent_pile differing;
};

static bool block_matches(const struct chunk *expected, const uint8_t *actual, struct extent block)
{
	const size_t length = extent_bytes(&block);

	if (!extent_set_overlaps(&expected->data, block.start_bytes, length))
		return is_all_zero(actual, length);
	return memcmp(chunk_bytes(expected, block), actual, length) == 0;
}

static int compare_piece(const struct comparison *comparison, uint8_t *actual,
			 const struct chunk *expected, struct extent piece,
			 struct extent_set *differing, struct error *err)
{
	if (stop_check(err) ||
	    source_read(comparison->actual, actual, extent_bytes(&piece), piece.start_bytes, err))
		return -1;
	for (uint64_t at = piece.start_bytes, end; at < piece.end_bytes; at = end) {
		end = min_u64(round_up_to(at + 1, PATCH_BLOCK_BYTES), piece.end_bytes);
		if (!block_matches(expected, actual + (at - piece.start_bytes),
				   (struct extent){ at, end }) &&
		    extent_set_add(differing, at, end - at, err))
			return -1;
	}
	return 0;
}

/* Where the image has zeros and the file has a hole, there is nothing to read. */
static int choose_reads(const struct comparison *comparison, const struct patch *patch,
			struct extent_set *reads, struct error *err)
{
	if (ranges_within(reads, &comparison->populated, patch->content.span, err) ||
	    extent_set_intersect(reads, reads, &patch->wanted, err))
		return -1;
	if (comparison->data_differs)
		return extent_set_subtract(reads, reads, &patch->content.data, err);
	return extent_set_union(reads, reads, &patch->content.data, err);
}

static int report(struct comparison *comparison, const struct extent_set *differing,
		  struct error *err)
{
	int ret = 0;

	pthread_mutex_lock(&comparison->lock);
	for (size_t i = 0; i < differing->count && !ret; i++)
		ret = extent_pile_add(&comparison->differing, differing->extents[i].start_bytes,
				      extent_bytes(&differing->extents[i]), err);
	pthread_mutex_unlock(&comparison->lock);
	return ret;
}

static int compare_patch(void *ctx, uint32_t worker, struct patch *patch, struct error *err)
{
	struct comparison *comparison = ctx;
	struct extent_set reads = { 0 }, differing = { 0 };
	uint8_t **buffer = &comparison->buffers[worker];
	int ret;

	if (!*buffer)
		*buffer = device_buffer(READ_BYTES);
	ret = *buffer ? choose_reads(comparison, patch, &reads, err) : error_no_memory(err);
	extent_set_for_each(e, &reads) {
		for (uint64_t at = e->start_bytes, end; at < e->end_bytes && !ret; at = end) {
			end = min_u64(round_up_to(at + 1, READ_BYTES), e->end_bytes);
			ret = compare_piece(comparison, *buffer, &patch->content,
					    (struct extent){ at, end }, &differing, err);
		}
	}
	if (!ret)
		ret = report(comparison, &differing, err);
	if (!ret && comparison->data_differs)
		ret = report(comparison, &patch->content.data, err);
	extent_set_free(&reads);
	extent_set_free(&differing);
	return ret;
}

static int run_comparison(struct comparison *comparison, struct image *image,
			  struct patch_walk walk, struct extent_set *differing, struct error *err)
{
	int ret = 0;

	walk.in_order = comparison->actual->device && comparison->actual->device->rotates;
	walk.visit = compare_patch;
	walk.ctx = comparison;
	if (patch_walk_run(image, &walk, err) ||
	    extent_pile_drain(&comparison->differing, differing, err))
		ret = -1;
	for (uint32_t i = 0; i < FEED_MAX_WORKERS; i++)
		free(comparison->buffers[i]);
	extent_pile_free(&comparison->differing);
	return ret;
}

static int compare_device(struct image *image, struct patch_walk walk, bool data_differs,
			  struct extent_set *differing, struct error *err)
{
	struct comparison comparison = { .data_differs = data_differs,
					 .lock = PTHREAD_MUTEX_INITIALIZER };
	const bool failed =
		source_from_device(&comparison.actual, walk.target, err) ||
		patch_find_populated(walk.target, walk.ranges, &comparison.populated, err) ||
		run_comparison(&comparison, image, walk, differing, err);

	source_close(comparison.actual);
	extent_set_free(&comparison.populated);
	return failed ? -1 : 0;
}

int image_compare(struct image *image, const struct device *dev, const struct extent_set *ranges,
		  const struct restore_options *options, struct extent_set *differing,
		  struct error *err)
{
	const struct patch_walk walk = { ranges, options, .target = dev };

	return compare_device(image, walk, false, differing, err);
}

int image_compare_cached(struct image *image, const struct device *dev,
			 const struct extent_set *ranges, const struct restore_options *options,
			 struct extent_set *differing, struct error *err)
{
	const struct patch_walk walk = { ranges, options, dev, .uses_cache = true };

	return compare_device(image, walk, false, differing, err);
}

int image_find_nonzero(struct image *image, const struct device *dev,
		       const struct extent_set *ranges, const struct restore_options *options,
		       struct extent_set *found, struct error *err)
{
	const struct patch_walk walk = { ranges, options, .target = dev };

	return ranges->count ? compare_device(image, walk, true, found, err) : 0;
}

int image_compare_source(struct image *image, struct block_source *src,
			 const struct extent_set *ranges, const struct restore_options *options,
			 struct extent_set *differing, struct error *err)
{
	struct comparison comparison = { .actual = src, .lock = PTHREAD_MUTEX_INITIALIZER };
	const struct patch_walk walk = { .ranges = ranges, .options = options };
	const bool failed = source_populated(src, &comparison.populated, err) ||
			    run_comparison(&comparison, image, walk, differing, err);

	extent_set_free(&comparison.populated);
	return failed ? -1 : 0;
}

int image_verify(struct image *image, const struct restore_options *options, struct error *err)
{
	const struct chunk_walk walk = { .nr_threads = options->nr_threads,
					 .progress = options->progress };

	return image_walk(image, NULL, &walk, err);
}
