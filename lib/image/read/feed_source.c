/* The feed of a block source: a raw image to restore, or a device to save. */
#include <stdlib.h>

#include "lib/image/chunk/feed.h"
#include "lib/image/chunk/ranges.h"

/* Reading across a shorter stretch of unwanted bytes is quicker than a second read. */
#define BRIDGE_BYTES (64 * KIB)

struct source_feed {
	struct chunk_feed feed;
	struct block_source *src;
	const struct extent_set *ranges;
	struct extent_set to_read;
	uint64_t next_bytes;
};

static struct source_feed *of(struct chunk_feed *feed)
{
	return container_of(feed, struct source_feed, feed);
}

static int take(struct chunk_feed *feed, uint32_t worker, struct chunk *chunk, struct error *err)
{
	struct source_feed *self = of(feed);
	const uint64_t wanted = ranges_next(self->ranges, self->next_bytes);
	const uint64_t start = round_down_to(wanted, CHUNK_BYTES);
	uint64_t zeros_bytes;

	(void)worker;
	(void)err;
	if (wanted >= feed->size_bytes)
		return 0;
	zeros_bytes = round_down_to(ranges_next(&self->to_read, start), CHUNK_BYTES) - start;
	self->next_bytes = start + max_u64(min_u64(zeros_bytes, MAX_ZERO_CHUNK_BYTES), CHUNK_BYTES);
	chunk->span = (struct extent){ start, min_u64(self->next_bytes, feed->size_bytes) };
	return 1;
}

static int load(struct chunk_feed *feed, uint32_t worker, struct chunk *chunk, struct error *err)
{
	const struct source_feed *self = of(feed);
	const struct extent_set *data = &chunk->data;

	(void)worker;
	if (ranges_within(&chunk->data, &self->to_read, chunk->span, err))
		return -1;
	for (size_t i = 0; i < data->count;) {
		struct extent run = data->extents[i++];

		while (i < data->count &&
		       data->extents[i].start_bytes - run.end_bytes < BRIDGE_BYTES)
			run.end_bytes = data->extents[i++].end_bytes;
		if (source_read(self->src, chunk_at(chunk, run.start_bytes), extent_bytes(&run),
				run.start_bytes, err))
			return -1;
	}
	return 0;
}

static void close_feed(struct chunk_feed *feed)
{
	extent_set_free(&of(feed)->to_read);
	free(of(feed));
}

/* A disk that seeks is read while it is this thread's turn. */
static int take_and_load(struct chunk_feed *feed, uint32_t worker, struct chunk *chunk,
			 struct error *err)
{
	const int taken = take(feed, worker, chunk, err);

	return taken > 0 && load(feed, worker, chunk, err) ? -1 : taken;
}

static const struct chunk_feed_ops source_ops = { take, load, close_feed };
static const struct chunk_feed_ops ascending_ops = { take_and_load, NULL, close_feed };

/* All of the ranges but the holes that long ones start with. */
static int skip_leading_holes(struct source_feed *self, struct error *err)
{
	extent_set_for_each(e, self->ranges) {
		const uint64_t start = extent_bytes(e) < BRIDGE_BYTES ?
					       e->start_bytes :
					       source_next_data(self->src, e->start_bytes);

		if (start < e->end_bytes &&
		    extent_set_add(&self->to_read, start, e->end_bytes - start, err))
			return -1;
	}
	return 0;
}

static int choose_reads(struct source_feed *self, const struct extent_set *blanked,
			struct error *err)
{
	struct extent_set *to_read = &self->to_read;

	if (ranges_justify_hole_search(self->ranges, self->src->size_bytes) ?
		    source_populated(self->src, to_read, err) :
		    skip_leading_holes(self, err))
		return -1;
	if (self->ranges && extent_set_intersect(to_read, to_read, self->ranges, err))
		return -1;
	return blanked ? extent_set_subtract(to_read, to_read, blanked, err) : 0;
}

int feed_open_source(struct chunk_feed **out, struct block_source *src,
		     const struct extent_set *ranges, const struct extent_set *blanked,
		     struct error *err)
{
	struct source_feed *self = malloc(sizeof(*self));

	if (!self)
		return error_no_memory(err);
	*self = (struct source_feed){ { &source_ops, src->size_bytes }, src, ranges, { 0 }, 0 };
	if (src->device && src->device->rotates)
		self->feed.ops = &ascending_ops;
	if (choose_reads(self, blanked, err)) {
		close_feed(&self->feed);
		return -1;
	}
	*out = &self->feed;
	return 0;
}
