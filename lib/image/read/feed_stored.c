/* The two feeds of a stored image: all of it in order, and ranges of it by its index. */
#include <stdlib.h>

#include "lib/image/read/decoder.h"
#include "lib/image/chunk/feed.h"
#include "lib/image/chunk/ranges.h"

struct stored_feed {
	struct chunk_feed feed;
	const struct stored *stored;
	struct decoder *decoders[FEED_MAX_WORKERS];
	struct chunk_place next;
	/* In order: */
	struct trailer built;
	struct trailer *checked; /* receives @built once the image has ended as it should */
	/* By index: */
	const struct extent_set *ranges;
};

static struct stored_feed *of(struct chunk_feed *feed)
{
	return container_of(feed, struct stored_feed, feed);
}

static int need_decoder(struct stored_feed *self, uint32_t worker, struct error *err)
{
	return self->decoders[worker] ? 0 : decoder_new(&self->decoders[worker], self->stored, err);
}

static int decode_frames(struct decoder *decoder, const struct frame *first, uint32_t nr_frames,
			 struct chunk *chunk, struct error *err)
{
	for (const struct frame *frame = first; frame < first + nr_frames; frame++) {
		const uint64_t start = frame->span.start_bytes;

		if (decoder_decode(decoder, first, frame, chunk_at(chunk, start), err) ||
		    (!frame->is_zero &&
		     extent_set_add(&chunk->data, start, extent_bytes(&frame->span), err)))
			return -1;
	}
	return 0;
}

static int finish_in_order(struct stored_feed *self, struct error *err)
{
	if (trailer_check(&self->built, &self->stored->header, self->stored->input,
			  &self->next.file_offset_bytes, err))
		return -1;
	trailer_free(self->checked);
	*self->checked = self->built;
	self->built = (struct trailer){ 0 };
	return 0;
}

static int take_in_order(struct chunk_feed *feed, uint32_t worker, struct chunk *chunk,
			 struct error *err)
{
	struct stored_feed *self = of(feed);
	struct decoder *decoder;

	if (self->next.offset_bytes == feed->size_bytes)
		return finish_in_order(self, err);
	if (need_decoder(self, worker, err))
		return -1;
	decoder = self->decoders[worker];
	if (decoder_move(decoder, self->next, err) ||
	    decoder_fetch(decoder, decoder->map.frames, decoder->map.nr_frames, err) ||
	    trailer_add_chunk(&self->built, &self->stored->header, &decoder->map, &decoder->record,
			      self->next.file_offset_bytes, err))
		return -1;
	chunk->span = decoder->map.span;
	self->next = frame_list_next(&decoder->map);
	return 1;
}

static int load_in_order(struct chunk_feed *feed, uint32_t worker, struct chunk *chunk,
			 struct error *err)
{
	struct decoder *decoder = of(feed)->decoders[worker];

	return decode_frames(decoder, decoder->map.frames, decoder->map.nr_frames, chunk, err);
}

static int take_by_index(struct chunk_feed *feed, uint32_t worker, struct chunk *chunk,
			 struct error *err)
{
	struct stored_feed *self = of(feed);
	const uint64_t wanted = ranges_next(self->ranges, self->next.offset_bytes);

	if (wanted >= feed->size_bytes)
		return 0;
	if (need_decoder(self, worker, err) || decoder_seek(self->decoders[worker], wanted, err))
		return -1;
	chunk->span = self->decoders[worker]->map.span;
	self->next.offset_bytes = chunk->span.end_bytes;
	return 1;
}

/* Gaps are zeros, so a frame is not needed for their sake: and that is where new files go. */
static bool is_needed(const struct stored_feed *self, const struct frame *frame)
{
	const struct extent_set *gaps = &self->stored->header.gaps;
	uint64_t at = ranges_next(self->ranges, frame->span.start_bytes);

	while (at < frame->span.end_bytes && extent_set_covers(gaps, at, 1))
		at = ranges_next(self->ranges, gaps->extents[extent_set_find(gaps, at)].end_bytes);
	return !frame->is_zero && at < frame->span.end_bytes;
}

static int load_by_index(struct chunk_feed *feed, uint32_t worker, struct chunk *chunk,
			 struct error *err)
{
	const struct stored_feed *self = of(feed);
	struct decoder *decoder = self->decoders[worker];
	const struct frame *frames = decoder->map.frames;
	uint32_t first = 0;

	/* Each run of wanted data frames takes one read. */
	for (uint32_t i = 0; i <= decoder->map.nr_frames; i++) {
		if (i < decoder->map.nr_frames && is_needed(self, &frames[i]))
			continue;
		if (first < i && (decoder_fetch(decoder, &frames[first], i - first, err) ||
				  decode_frames(decoder, &frames[first], i - first, chunk, err)))
			return -1;
		first = i + 1;
	}
	return 0;
}

static void close_feed(struct chunk_feed *feed)
{
	struct stored_feed *self = of(feed);

	for (uint32_t i = 0; i < FEED_MAX_WORKERS; i++)
		decoder_free(self->decoders[i]);
	trailer_free(&self->built);
	free(self);
}

static const struct chunk_feed_ops in_order_ops = { take_in_order, load_in_order, close_feed };
static const struct chunk_feed_ops by_index_ops = { take_by_index, load_by_index, close_feed };

static int open_feed(struct chunk_feed **out, const struct stored *stored,
		     const struct chunk_feed_ops *ops, struct error *err)
{
	struct stored_feed *self = calloc(1, sizeof(*self));

	if (!self)
		return error_no_memory(err);
	self->feed = (struct chunk_feed){ ops, stored->header.size_bytes };
	self->stored = stored;
	self->next.file_offset_bytes = stored->header.end_offset_bytes;
	*out = &self->feed;
	return 0;
}

int feed_open_stored(struct chunk_feed **out, struct stored *stored, struct error *err)
{
	if (open_feed(out, stored, &in_order_ops, err))
		return -1;
	trailer_start(&of(*out)->built, &stored->header);
	of(*out)->checked = &stored->trailer;
	return 0;
}

int feed_open_indexed(struct chunk_feed **out, const struct stored *stored,
		      const struct extent_set *ranges, struct error *err)
{
	if (open_feed(out, stored, &by_index_ops, err))
		return -1;
	of(*out)->ranges = ranges;
	return 0;
}
