/* The two feeds of a stored image: all of it in order, and ranges of it by its index. */
#include <stdlib.h>

#include "lib/image/read/decoder.h"
#include "lib/image/read/frame_cache.h"
#include "lib/image/chunk/feed.h"
#include "lib/image/chunk/ranges.h"

/* Little enough to be still in the processor's cache when it is decoded. */
#define FETCH_BYTES (256 * KIB)

struct worker {
	struct decoder *decoder;
	/* By index: what is needed of each frame, and the frames that were read. */
	struct extent parts[MAX_CHUNK_FRAMES];
	const struct frame *fetched, *fetched_end;
};

struct stored_feed {
	struct chunk_feed feed;
	const struct stored *stored;
	struct frame_cache *cache; /* or NULL */
	struct worker workers[FEED_MAX_WORKERS];
	struct chunk_place next;
	/* In order: */
	struct trailer built;
	struct trailer *checked; /* receives @built once the image has ended as it should */
	/* By index: */
	const struct extent_set *ranges;
	bool only_fills;
};

static struct stored_feed *of(struct chunk_feed *feed)
{
	return container_of(feed, struct stored_feed, feed);
}

static int need_decoder(struct stored_feed *self, uint32_t worker, struct error *err)
{
	return self->workers[worker].decoder ?
		       0 :
		       decoder_new(&self->workers[worker].decoder, self->stored, err);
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
	decoder = self->workers[worker].decoder;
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
	struct decoder *decoder = of(feed)->workers[worker].decoder;
	const struct frame *first = decoder->map.frames;
	struct frame_cache *cache = of(feed)->cache;

	for (const struct frame *frame = first; frame < first + decoder->map.nr_frames; frame++) {
		const uint64_t start = frame->span.start_bytes;

		if (decoder_decode(decoder, first, frame, chunk_at(chunk, start), err))
			return -1;
		if (frame->is_zero)
			continue;
		if (extent_set_add(&chunk->data, start, extent_bytes(&frame->span), err) ||
		    (cache &&
		     frame_cache_offer(cache, frame->span, chunk_at(chunk, start), false, err)))
			return -1;
	}
	return 0;
}

/*
 * From the first to the last wanted byte of @frame, or nothing. Gaps are zeros, so a frame is not
 * needed for their sake: and that is where new files go.
 */
static struct extent needed_part(const struct stored_feed *self, const struct frame *frame)
{
	const struct extent_set *gaps = &self->stored->header.gaps, *ranges = self->ranges;
	struct extent needed = { 0, 0 };

	for (size_t i = extent_set_find(ranges, frame->span.start_bytes);
	     !frame->is_zero && i < ranges->count &&
	     ranges->extents[i].start_bytes < frame->span.end_bytes;
	     i++) {
		const struct extent part = extent_overlap(ranges->extents[i], frame->span);

		if (extent_set_covers(gaps, part.start_bytes, extent_bytes(&part)))
			continue;
		if (!needed.end_bytes)
			needed.start_bytes = part.start_bytes;
		needed.end_bytes = part.end_bytes;
	}
	return needed;
}

static bool is_cached(const struct stored_feed *self, const struct frame *frame)
{
	return self->cache && !self->only_fills &&
	       frame_cache_find(self->cache, frame->span.start_bytes).kind != CACHED_NOT;
}

/* A disk that seeks is read while it is this thread's turn, and in one go. */
static int fetch_ahead(const struct stored_feed *self, struct worker *worker, struct error *err)
{
	const struct frame_list *map = &worker->decoder->map;
	const struct frame *last = NULL;

	for (uint32_t i = 0; i < map->nr_frames; i++) {
		if (!worker->parts[i].end_bytes || is_cached(self, &map->frames[i]))
			continue;
		last = &map->frames[i];
		if (!worker->fetched)
			worker->fetched = last;
	}
	worker->fetched_end = last ? last + 1 : NULL;
	return last ? decoder_fetch(worker->decoder, worker->fetched,
				    (uint32_t)(worker->fetched_end - worker->fetched), err) :
		      0;
}

static int take_by_index(struct chunk_feed *feed, uint32_t number, struct chunk *chunk,
			 struct error *err)
{
	struct stored_feed *self = of(feed);
	struct worker *worker = &self->workers[number];
	const uint64_t wanted = ranges_next(self->ranges, self->next.offset_bytes);
	const struct frame_list *map;

	if (wanted >= feed->size_bytes)
		return 0;
	if (need_decoder(self, number, err) || decoder_seek(worker->decoder, wanted, err))
		return -1;
	map = &worker->decoder->map;
	chunk->span = map->span;
	self->next.offset_bytes = chunk->span.end_bytes;
	worker->fetched = NULL;
	for (uint32_t i = 0; i < map->nr_frames; i++)
		worker->parts[i] = needed_part(self, &map->frames[i]);
	return self->stored->input->device->rotates && fetch_ahead(self, worker, err) ? -1 : 1;
}

/* Reads frame @index unless that is done, and in the same go those after it that are needed too. */
static int need_fetched(const struct stored_feed *self, struct worker *worker, uint32_t index,
			struct error *err)
{
	const struct frame_list *map = &worker->decoder->map;
	const struct frame *frame = &map->frames[index];
	uint32_t end = index + 1;

	if (worker->fetched && worker->fetched <= frame && frame < worker->fetched_end)
		return 0;
	while (end < map->nr_frames && worker->parts[end].end_bytes &&
	       (uint64_t)map->frames[end].body_offset_bytes - frame->body_offset_bytes <
		       FETCH_BYTES &&
	       !is_cached(self, &map->frames[end]))
		end++;
	worker->fetched = frame;
	worker->fetched_end = map->frames + end;
	return decoder_fetch(worker->decoder, frame, end - index, err);
}

static int load_part(const struct stored_feed *self, struct worker *worker, uint32_t index,
		     struct chunk *chunk, struct error *err)
{
	const struct frame *frame = &worker->decoder->map.frames[index];
	const struct extent part = worker->parts[index];
	uint8_t *content = chunk_at(chunk, frame->span.start_bytes);
	const bool is_wanted = !self->only_fills;
	uint64_t end;
	bool keeps;

	if (self->cache && is_wanted &&
	    frame_cache_read(self->cache, part, chunk_at(chunk, part.start_bytes)))
		return 0;
	keeps = self->cache && frame_cache_has_room(self->cache, is_wanted);
	end = keeps ? frame->span.end_bytes : part.end_bytes;
	if (need_fetched(self, worker, index, err) ||
	    decoder_decode_start(worker->decoder, worker->fetched, frame, content,
				 (uint32_t)(end - frame->span.start_bytes), err))
		return -1;
	return keeps ? frame_cache_offer(self->cache, frame->span, content, is_wanted, err) : 0;
}

static int load_by_index(struct chunk_feed *feed, uint32_t number, struct chunk *chunk,
			 struct error *err)
{
	struct stored_feed *self = of(feed);
	struct worker *worker = &self->workers[number];

	for (uint32_t i = 0; i < worker->decoder->map.nr_frames; i++) {
		const struct extent *part = &worker->parts[i];

		if (part->end_bytes &&
		    (load_part(self, worker, i, chunk, err) ||
		     extent_set_add(&chunk->data, part->start_bytes, extent_bytes(part), err)))
			return -1;
	}
	return 0;
}

static void close_feed(struct chunk_feed *feed)
{
	struct stored_feed *self = of(feed);

	for (uint32_t i = 0; i < FEED_MAX_WORKERS; i++)
		decoder_free(self->workers[i].decoder);
	trailer_free(&self->built);
	free(self);
}

static const struct chunk_feed_ops in_order_ops = { take_in_order, load_in_order, close_feed };
static const struct chunk_feed_ops by_index_ops = { take_by_index, load_by_index, close_feed };

static int open_feed(struct chunk_feed **out, const struct stored *stored,
		     const struct chunk_feed_ops *ops, enum cache_use use, struct error *err)
{
	struct stored_feed *self = calloc(1, sizeof(*self));

	if (!self)
		return error_no_memory(err);
	self->feed = (struct chunk_feed){ ops, stored->header.size_bytes };
	self->stored = stored;
	self->cache = use == CACHE_UNUSED ? NULL : stored->cache;
	self->only_fills = use == CACHE_FILLED;
	self->next.file_offset_bytes = stored->header.end_offset_bytes;
	*out = &self->feed;
	return 0;
}

int feed_open_stored(struct chunk_feed **out, struct stored *stored, enum cache_use use,
		     struct error *err)
{
	if (open_feed(out, stored, &in_order_ops, use, err))
		return -1;
	trailer_start(&of(*out)->built, &stored->header);
	of(*out)->checked = &stored->trailer;
	return 0;
}

int feed_open_indexed(struct chunk_feed **out, const struct stored *stored,
		      const struct extent_set *ranges, enum cache_use use, struct error *err)
{
	if (open_feed(out, stored, &by_index_ops, use, err))
		return -1;
	of(*out)->ranges = ranges;
	return 0;
}
