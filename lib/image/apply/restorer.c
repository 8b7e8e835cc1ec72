#include "lib/image/apply/restorer.h"

#include <stdatomic.h>

#include "lib/dev/io_queue.h"
#include "lib/dev/zeroing.h"
#include "lib/image/apply/scatter.h"

/* From this length on, copying a write into a queue costs more than waiting for it. */
#define LONG_WRITE_BYTES (256 * KIB)

struct pass {
	const struct restorer *restorer;
	const struct device *dev;
	bool is_whole;
	struct extent_set populated;
	/* A rotating disk has one queue, which the threads take in turn. */
	struct io_queue *queues[FEED_MAX_WORKERS];
	pthread_mutex_t lock; /* of that queue while it is drained, and of the sample */
	atomic_uint_fast64_t written_bytes, zeroed_bytes;
};

static struct io_queue **queue_of(struct pass *pass, uint32_t worker)
{
	return &pass->queues[pass->dev->rotates ? 0 : worker];
}

static int need_queue(const struct pass *pass, struct io_queue **queue, struct error *err)
{
	return *queue ? 0 : io_queue_open(queue, pass->dev, err);
}

/* Moves the short runs of @zeros to the data of @content. */
static int absorb_short_zeros(struct chunk *content, struct extent_set *zeros, struct error *err)
{
	struct extent_set absorbed = { 0 };
	int ret = 0;

	for (size_t i = 0; i < zeros->count && !ret; i++) {
		const struct extent *e = &zeros->extents[i];

		if (extent_bytes(e) >= SHORT_ZEROS_BYTES)
			continue;
		chunk_bytes(content, *e);
		ret = extent_set_add(&absorbed, e->start_bytes, extent_bytes(e), err);
	}
	if (!ret && absorbed.count &&
	    (extent_set_union(&content->data, &content->data, &absorbed, err) ||
	     extent_set_subtract(zeros, zeros, &absorbed, err)))
		ret = -1;
	extent_set_free(&absorbed);
	return ret;
}

static int write_data(struct pass *pass, struct io_queue **queue, const struct chunk *content,
		      const struct extent *range, struct error *err)
{
	const struct device *dev = pass->dev;
	const uint8_t *bytes = chunk_at(content, range->start_bytes);

	if (!dev->is_block || (extent_bytes(range) >= LONG_WRITE_BYTES && !dev->rotates))
		return device_write(dev, bytes, extent_bytes(range), range->start_bytes, err);
	if (need_queue(pass, queue, err))
		return -1;
	return io_queue_write_copy(*queue, bytes, extent_bytes(range), range->start_bytes, err);
}

/* What a whole restore leaves unmapped does not depend on how quick the device happened to be. */
static bool is_worth_asking(const struct pass *pass, const struct extent *range)
{
	if (!pass->dev->is_block)
		return true;
	if (pass->is_whole && zeroing_is_offered(pass->dev))
		return extent_bytes(range) >= SHORT_ZEROS_BYTES;
	return extent_bytes(range) >= zeroing_least_bytes(pass->dev);
}

static int write_zeros(struct pass *pass, struct io_queue **queue, const struct extent *range,
		       struct error *err)
{
	if (!extent_set_overlaps(&pass->populated, range->start_bytes, extent_bytes(range)))
		return 0;
	if (!is_worth_asking(pass, range))
		return need_queue(pass, queue, err) ? -1 :
						      io_queue_write_zeros(*queue, *range, err);
	if (*queue && io_queue_submit(*queue, err))
		return -1;
	return device_zero(pass->dev, range->start_bytes, extent_bytes(range), err);
}

static int write_ascending(struct pass *pass, struct io_queue **queue, const struct chunk *content,
			   const struct extent_set *zeros, struct error *err)
{
	size_t next = 0;

	extent_set_for_each(e, &content->data) {
		while (next < zeros->count && zeros->extents[next].start_bytes < e->start_bytes)
			if (write_zeros(pass, queue, &zeros->extents[next++], err))
				return -1;
		if (write_data(pass, queue, content, e, err))
			return -1;
	}
	while (next < zeros->count)
		if (write_zeros(pass, queue, &zeros->extents[next++], err))
			return -1;
	return 0;
}

static int add_to_sample(struct pass *pass, const struct patch *patch, struct error *err)
{
	int ret;

	if (!pass->restorer->sample)
		return 0;
	pthread_mutex_lock(&pass->lock);
	ret = stream_sample_add(pass->restorer->sample, patch, err);
	pthread_mutex_unlock(&pass->lock);
	return ret;
}

static int write_patch(void *ctx, uint32_t worker, struct patch *patch, struct error *err)
{
	struct pass *pass = ctx;
	struct chunk *content = &patch->content;
	struct extent_set *zeros = &patch->wanted;

	if (add_to_sample(pass, patch, err) ||
	    holdback_take(&pass->restorer->holdback, patch, err) ||
	    extent_set_subtract(zeros, &patch->wanted, &content->data, err) ||
	    (pass->dev->is_block && content->data.count &&
	     absorb_short_zeros(content, zeros, err)) ||
	    write_ascending(pass, queue_of(pass, worker), content, zeros, err))
		return -1;
	pass->written_bytes += extent_set_bytes(&content->data);
	pass->zeroed_bytes += extent_set_bytes(zeros);
	return 0;
}

static int drain(void *ctx, uint32_t worker, struct error *err)
{
	struct pass *pass = ctx;
	struct io_queue *queue = *queue_of(pass, worker);
	int ret;

	pthread_mutex_lock(&pass->lock);
	ret = queue ? io_queue_drain(queue, err) : 0;
	pthread_mutex_unlock(&pass->lock);
	return ret;
}

static int write_patches(const struct restorer *restorer, const struct extent_set *ranges,
			 struct error *err)
{
	struct restore_result *result = restorer->result;
	struct pass pass = { .restorer = restorer,
			     .dev = restorer->dev,
			     .is_whole = !ranges,
			     .lock = PTHREAD_MUTEX_INITIALIZER };
	const struct patch_walk walk = { .ranges = ranges,
					 .options = restorer->options,
					 .target = pass.dev,
					 .in_order = pass.dev->rotates,
					 .uses_cache = true,
					 .visit = write_patch,
					 .leave = drain,
					 .ctx = &pass };
	const bool failed = patch_find_populated(pass.dev, ranges, &pass.populated, err) ||
			    patch_walk_run(restorer->image, &walk, err);

	for (uint32_t i = 0; i < FEED_MAX_WORKERS; i++) {
		result->used_io_uring |= pass.queues[i] && io_queue_is_deep(pass.queues[i]);
		io_queue_close(pass.queues[i]);
	}
	result->written_bytes += pass.written_bytes;
	result->zeroed_bytes += pass.zeroed_bytes;
	extent_set_free(&pass.populated);
	return failed ? -1 : 0;
}

int restorer_write(const struct restorer *restorer, const struct extent_set *ranges,
		   struct error *err)
{
	struct extent_set rest = { 0 };
	int ret;

	if (!ranges)
		return write_patches(restorer, NULL, err);
	ret = scatter_write(restorer->image, restorer->dev, ranges,
			    extent_set_end(&restorer->holdback.places), restorer->options, &rest,
			    restorer->result, err);
	if (!ret && rest.count)
		ret = write_patches(restorer, &rest, err);
	extent_set_free(&rest);
	return ret;
}

int restorer_read_back(const struct restorer *restorer, const struct extent_set *ranges,
		       struct error *err)
{
	if (read_back(restorer->image, restorer->dev, ranges, restorer->options, restorer->sample,
		      err) == 0)
		return 0;
	holdback_retract(&restorer->holdback, restorer->dev);
	return -1;
}
