#include "lib/image/write/reuse.h"

#include <stdlib.h>
#include <xxhash.h>

#include "lib/image/chunk/ranges.h"
#include "lib/image/read/decoder.h"
#include "lib/image/read/image_walk.h"

struct reuse {
	struct chunk_feed feed;
	const struct stored *parent;
	struct block_source *src;
	struct extent_set changed; /* whole frames */
	struct extent_set to_read; /* what is kept of them */
	uint64_t next_bytes;
	/* Each is at the parent's chunk that holds the start of its worker's, or at none. */
	struct decoder *decoders[FEED_MAX_WORKERS];
};

static struct reuse *of(struct chunk_feed *feed)
{
	return container_of(feed, struct reuse, feed);
}

/* One read for each run of changed frames, across the gaps in it. */
static int load(struct chunk_feed *feed, uint32_t worker, struct chunk *chunk, struct error *err)
{
	const struct reuse *self = of(feed);
	const struct extent_set *data = &chunk->data, *changed = &self->changed;

	(void)worker;
	if (ranges_within(&chunk->data, &self->to_read, chunk->span, err))
		return -1;
	for (size_t i = 0; i < data->count;) {
		struct extent run = data->extents[i++];
		const uint64_t limit =
			changed->extents[extent_set_find(changed, run.start_bytes)].end_bytes;

		while (i < data->count && data->extents[i].start_bytes < limit)
			run.end_bytes = data->extents[i++].end_bytes;
		if (source_read(self->src, chunk_at(chunk, run.start_bytes), extent_bytes(&run),
				run.start_bytes, err))
			return -1;
	}
	return 0;
}

/* A chunk is longer than CHUNK_BYTES only where neither the parent nor the source has data. */
static int take(struct chunk_feed *feed, uint32_t worker, struct chunk *chunk, struct error *err)
{
	struct reuse *self = of(feed);
	struct decoder **decoder = &self->decoders[worker];
	const uint64_t start = self->next_bytes;
	uint64_t end = min_u64(start + MAX_ZERO_CHUNK_BYTES, ranges_next(&self->to_read, start));

	if (start >= feed->size_bytes)
		return 0;
	if (!*decoder && decoder_new(decoder, self->parent, err))
		return -1;
	if (start >= self->parent->header.size_bytes)
		frame_list_start(&(*decoder)->map, start);
	else if (decoder_seek(*decoder, start, err))
		return -1;
	else
		end = min_u64(end, (*decoder)->map.span.end_bytes);
	self->next_bytes = max_u64(round_down_to(end, CHUNK_BYTES), start + CHUNK_BYTES);
	chunk->span = (struct extent){ start, min_u64(self->next_bytes, feed->size_bytes) };
	/* A disk that seeks is read while it is this thread's turn. */
	return !feed->ops->load && load(feed, worker, chunk, err) ? -1 : 1;
}

static void close_feed(struct chunk_feed *feed)
{
	struct reuse *self = of(feed);

	for (uint32_t i = 0; i < FEED_MAX_WORKERS; i++)
		decoder_free(self->decoders[i]);
	extent_set_free(&self->changed);
	extent_set_free(&self->to_read);
	free(self);
}

static const struct chunk_feed_ops reuse_ops = { take, load, close_feed };
static const struct chunk_feed_ops ascending_ops = { take, NULL, close_feed };

/* What a range that is left out still holds: it was written to, or was no gap before. */
static int find_unsettled(struct derivation *derivation, const struct header *header,
			  const struct extent_set *blanked, struct error *err)
{
	struct extent_set *set = &derivation->unsettled;

	if (extent_set_intersect(set, image_gaps(derivation->parent), &header->gaps, err) ||
	    extent_set_subtract(set, set, derivation->dirty, err))
		return -1;
	return extent_set_subtract(set, blanked, set, err);
}

/*
 * A trace does not tell all. A block that is freed becomes zeros in the image without a write, and
 * one that is allocated and not written holds whatever the gap held.
 */
static int find_changed(struct reuse *self, const struct derivation *derivation,
			const struct extent_set *blanked, struct error *err)
{
	const struct header *old = &self->parent->header;
	const struct extent_set *old_gaps = image_whole_gaps(derivation->parent);
	const uint64_t size_bytes = self->src->size_bytes;
	const uint64_t common_bytes = min_u64(size_bytes, old->size_bytes);
	struct extent_set *changed = &self->changed, blank_in_both = { 0 };
	const bool failed = extent_set_intersect(&blank_in_both, old_gaps, blanked, err) ||
			    extent_set_union(changed, old_gaps, blanked, err) ||
			    extent_set_union(changed, changed, derivation->dirty, err) ||
			    extent_set_subtract(changed, changed, &blank_in_both, err);

	extent_set_free(&blank_in_both);
	if (failed || extent_set_add(changed, common_bytes,
				     max_u64(size_bytes, old->size_bytes) - common_bytes, err))
		return -1;
	extent_set_widen(changed, old->frame_bytes);
	return extent_set_clip(changed, changed, size_bytes, err);
}

static int choose_reads(struct reuse *self, const struct extent_set *blanked, struct error *err)
{
	struct extent_set populated = { 0 }, *to_read = &self->to_read;
	const bool failed = extent_set_subtract(to_read, &self->changed, blanked, err) ||
			    (ranges_justify_hole_search(to_read, self->src->size_bytes) &&
			     (source_populated(self->src, &populated, err) ||
			      extent_set_intersect(to_read, to_read, &populated, err)));

	extent_set_free(&populated);
	return failed ? -1 : 0;
}

int reuse_open(struct reuse **out, struct derivation *derivation, const struct header *header,
	       struct block_source *src, const struct extent_set *blanked, struct error *err)
{
	const struct stored *parent = image_stored(derivation->parent);
	const bool seeks = src->device && src->device->rotates;
	struct reuse *self;

	*out = NULL;
	if (find_unsettled(derivation, header, blanked, err))
		return -1;
	if (!parent || parent->header.frame_bytes != header->frame_bytes)
		return 0;
	self = malloc(sizeof(*self));
	if (!self)
		return error_no_memory(err);
	*self = (struct reuse){ .feed = { seeks ? &ascending_ops : &reuse_ops, src->size_bytes },
				.parent = parent,
				.src = src };
	if (find_changed(self, derivation, blanked, err) || choose_reads(self, blanked, err)) {
		close_feed(&self->feed);
		return -1;
	}
	*out = self;
	return 0;
}

struct chunk_feed *reuse_feed(struct reuse *reuse)
{
	return &reuse->feed;
}

bool reuse_copies_most(const struct reuse *reuse)
{
	return extent_set_bytes(&reuse->to_read) <= reuse->parent->trailer.data_bytes / 4;
}

static bool is_reusable(const struct reuse *self, const struct frame *frame)
{
	return !frame->is_zero && frame->span.end_bytes <= self->feed.size_bytes &&
	       !extent_set_overlaps(&self->changed, frame->span.start_bytes,
				    extent_bytes(&frame->span));
}

uint32_t reuse_find(const struct reuse *reuse, uint32_t worker, uint64_t offset_bytes,
		    const struct frame **first)
{
	const struct frame_list *map = &reuse->decoders[worker]->map;
	const struct frame *end = map->frames + map->nr_frames, *frame = map->frames;

	while (frame < end && frame->span.end_bytes <= offset_bytes)
		frame++;
	for (*first = frame; frame < end && is_reusable(reuse, frame);)
		frame++;
	return (uint32_t)(frame - *first);
}

int reuse_read(const struct reuse *reuse, uint32_t worker, const struct frame *first,
	       uint32_t nr_frames, uint8_t *stored_bytes, struct error *err)
{
	const uint64_t body_at = reuse->decoders[worker]->map.body_file_offset_bytes;
	struct input *input = reuse->parent->input;

	/* Frame by frame, so that each is still in the processor's cache for its checksum. */
	for (const struct frame *frame = first; frame < first + nr_frames; frame++) {
		const uint64_t at = body_at + frame->body_offset_bytes;

		if (input_read(input, stored_bytes, frame->stored_bytes, at, err))
			return -1;
		if (XXH64(stored_bytes, frame->stored_bytes, 0) != frame->checksum)
			return error_damaged(err, input, at, "a frame fails its checksum");
		stored_bytes += frame->stored_bytes;
	}
	return 0;
}
