#include "lib/image/apply/scatter.h"

#include <stdatomic.h>

#include "lib/base/parallel.h"
#include "lib/base/stop.h"
#include "lib/dev/io_queue.h"
#include "lib/dev/zeroing.h"
#include "lib/image/fit.h"
#include "lib/image/read/frame_cache.h"
#include "lib/image/read/image_walk.h"

#define SLICE_RANGES 64U
#define MAX_BATCH_PIECES 64U
#define MAX_BATCH_BYTES (IO_QUEUE_HELD_BYTES - 2 * SHORT_ZEROS_BYTES)
/* Without io_uring, the threads are the depth. With it, another pays only for this many ranges. */
#define SHALLOW_THREADS 16U
#define MAX_DEEP_THREADS 4U
#define RANGES_PER_DEEP_THREAD 2048U

struct scatter {
	struct image *image;
	const struct device *dev;
	const struct device *raw; /* the one or the other */
	struct frame_cache *cache;
	struct progress *progress;
	struct extent_set ranges;
	atomic_size_t next;
	struct io_queue *queues[SHALLOW_THREADS];
};

/* A part of a range that is being read, perhaps with some bytes around it. */
struct piece {
	struct extent range;
	uint8_t *buf;
	size_t skip_bytes, read_bytes;
	uint64_t source_offset_bytes;
};

struct batch {
	struct io_queue *queue;
	struct piece pieces[MAX_BATCH_PIECES];
	uint32_t count;
	size_t read_bytes;
};

/* Scratch space that has gone bad gives way to the image itself. */
static int write_batch(const struct scatter *scatter, struct batch *batch, struct error *err)
{
	if (io_queue_await_reads(batch->queue, err))
		return -1;
	for (const struct piece *p = batch->pieces; p < batch->pieces + batch->count; p++) {
		const size_t length_bytes = extent_bytes(&p->range);
		uint8_t *bytes;

		if (!p->buf) {
			if (io_queue_write_zeros(batch->queue, p->range, err))
				return -1;
			continue;
		}
		bytes = p->buf + p->skip_bytes;
		if (scatter->cache &&
		    !frame_cache_vouches(scatter->cache, p->buf, p->read_bytes,
					 p->source_offset_bytes) &&
		    source_read(image_source(scatter->image), bytes, length_bytes,
				p->range.start_bytes, err))
			return -1;
		if (io_queue_write(batch->queue, bytes, length_bytes, p->range.start_bytes, err))
			return -1;
	}
	batch->count = 0;
	batch->read_bytes = 0;
	return io_queue_submit(batch->queue, err);
}

/* Without a @source it is zeros, which wait their turn too. */
static int add_piece(const struct scatter *scatter, struct batch *batch,
		     const struct device *source, struct piece piece, struct error *err)
{
	if (source) {
		piece.buf = io_queue_buffer(batch->queue, piece.read_bytes, err);
		if (!piece.buf || io_queue_read(batch->queue, source, piece.buf, piece.read_bytes,
						piece.source_offset_bytes, err))
			return -1;
	}
	batch->pieces[batch->count++] = piece;
	batch->read_bytes += round_up_to(piece.read_bytes, CACHE_BLOCK_BYTES);
	if (batch->count < MAX_BATCH_PIECES && batch->read_bytes < MAX_BATCH_BYTES)
		return 0;
	return write_batch(scatter, batch, err);
}

static int add_cached(const struct scatter *scatter, struct batch *batch, struct extent range,
		      const struct cached *found, struct error *err)
{
	struct piece piece = { .range = range };

	if (found->bytes)
		return io_queue_write(batch->queue, found->bytes, extent_bytes(&range),
				      range.start_bytes, err);
	if (!found->scratch)
		return batch->count ? add_piece(scatter, batch, NULL, piece, err) :
				      io_queue_write_zeros(batch->queue, range, err);
	piece.skip_bytes = range.start_bytes % CACHE_BLOCK_BYTES;
	piece.read_bytes = round_up_to(piece.skip_bytes + extent_bytes(&range), CACHE_BLOCK_BYTES);
	piece.source_offset_bytes = found->scratch_offset_bytes - piece.skip_bytes;
	return add_piece(scatter, batch, found->scratch, piece, err);
}

static int add_range(const struct scatter *scatter, struct batch *batch, struct extent range,
		     struct error *err)
{
	if (scatter->raw)
		return add_piece(scatter, batch, scatter->raw,
				 (struct piece){ .range = range,
						 .read_bytes = extent_bytes(&range),
						 .source_offset_bytes = range.start_bytes },
				 err);
	for (uint64_t at = range.start_bytes, end; at < range.end_bytes; at = end) {
		const struct cached found = frame_cache_find(scatter->cache, at);

		if (found.kind == CACHED_NOT)
			return error_set(err, EINVAL, "%s: a frame has left the cache",
					 image_facts(scatter->image)->name);
		end = min_u64(found.end_bytes, range.end_bytes);
		if (add_cached(scatter, batch, (struct extent){ at, end }, &found, err))
			return -1;
	}
	return 0;
}

static int write_slices(struct scatter *scatter, struct batch *batch, struct error *err)
{
	const size_t count = scatter->ranges.count;
	size_t first;

	while ((first = atomic_fetch_add(&scatter->next, SLICE_RANGES)) < count) {
		if (stop_check(err))
			return -1;
		for (size_t i = first; i < min_u64(first + SLICE_RANGES, count); i++)
			if (add_range(scatter, batch, scatter->ranges.extents[i], err))
				return -1;
		progress_report(scatter->progress, scatter->ranges.extents[first].end_bytes,
				image_facts(scatter->image)->size_bytes);
	}
	return write_batch(scatter, batch, err) ? -1 : io_queue_drain(batch->queue, err);
}

static int work(void *ctx, uint32_t worker, uint64_t job, struct error *err)
{
	struct scatter *scatter = ctx;
	struct io_queue **queue = &scatter->queues[job];
	int ret = *queue ? 0 : io_queue_open(queue, scatter->dev, err);
	struct batch batch = { .queue = *queue };

	(void)worker;
	if (!ret)
		ret = write_slices(scatter, &batch, err);
	if (ret)
		scatter->next = scatter->ranges.count;
	io_queue_close(*queue);
	*queue = NULL;
	return ret;
}

static uint32_t count_threads(const struct scatter *scatter, const struct restore_options *options)
{
	const size_t count = scatter->ranges.count;
	const uint64_t most = options->nr_threads ? options->nr_threads : SHALLOW_THREADS;

	if (scatter->dev->rotates || (scatter->raw && scatter->raw->rotates))
		return 1;
	if (!io_queue_is_deep(scatter->queues[0]))
		return (uint32_t)min_u64(min_u64(most, SHALLOW_THREADS),
					 div_round_up(count, SLICE_RANGES));
	return (uint32_t)min_u64(min_u64(most, div_round_up(count, RANGES_PER_DEEP_THREAD)),
				 div_round_up(parallel_default_threads(2 * MAX_DEEP_THREADS), 2));
}

/* A longer range may hold zeros that are better asked for than written. */
static bool lies_ready(const struct scatter *scatter, const struct extent *range,
		       enum gap_policy gaps)
{
	if (extent_bytes(range) >= SHORT_ZEROS_BYTES ||
	    !image_is_unchanged(scatter->image, *range) ||
	    (gaps != GAPS_ZERO && extent_set_overlaps(image_gaps(scatter->image),
						      range->start_bytes, extent_bytes(range))))
		return false;
	for (uint64_t at = range->start_bytes; scatter->cache && at < range->end_bytes;) {
		const struct cached found = frame_cache_find(scatter->cache, at);

		if (found.kind == CACHED_NOT)
			return false;
		at = found.end_bytes;
	}
	return true;
}

static int write_all(struct scatter *scatter, const struct restore_options *options,
		     struct restore_result *result, struct error *err)
{
	uint32_t nr_threads;

	if (io_queue_open(&scatter->queues[0], scatter->dev, err))
		return -1;
	result->used_io_uring |= io_queue_is_deep(scatter->queues[0]);
	nr_threads = count_threads(scatter, options);
	if (parallel_run(nr_threads, nr_threads, work, scatter, err))
		return -1;
	result->written_bytes += extent_set_bytes(&scatter->ranges);
	return 0;
}

int scatter_write(struct image *image, const struct device *dev, const struct extent_set *ranges,
		  uint64_t from_bytes, const struct restore_options *options,
		  struct extent_set *rest, struct restore_result *result, struct error *err)
{
	const struct block_source *source = image_whole_source(image);
	struct scatter scatter = { .image = image,
				   .dev = dev,
				   .raw = source ? source->device : NULL,
				   .cache = image_cache(image),
				   .progress = options->progress };
	int ret = 0;

	/* A file keeps its holes, so its ranges are all looked at for zeros. */
	if (!dev->is_block || (!scatter.raw && !scatter.cache) ||
	    extent_set_end(ranges) > image_facts(image)->size_bytes)
		return extent_set_copy(rest, ranges, err);
	for (size_t i = 0; i < ranges->count && !ret; i++) {
		const struct extent *e = &ranges->extents[i];
		const bool takes =
			e->start_bytes >= from_bytes && lies_ready(&scatter, e, options->gaps);

		ret = extent_set_add(takes ? &scatter.ranges : rest, e->start_bytes,
				     extent_bytes(e), err);
	}
	if (!ret && scatter.ranges.count)
		ret = write_all(&scatter, options, result, err);
	io_queue_close(scatter.queues[0]);
	extent_set_free(&scatter.ranges);
	return ret;
}
