#include "lib/image/read/stored_source.h"

#include <stdlib.h>

#include "lib/base/rng.h"
#include "lib/base/stop.h"

#define CACHE_BYTES (16 * MIB)

struct stored_source {
	struct block_source source;
	pthread_mutex_t lock;
	struct decoder *decoder;
	uint32_t frame_bytes;
	uint8_t *cache;
	uint64_t *cached_ends; /* for each slot, where its frame ends on the device; 0 if empty */
};

static struct stored_source *of(struct block_source *src)
{
	return container_of(src, struct stored_source, source);
}

static const struct frame *frame_with(const struct frame_list *map, uint64_t offset_bytes)
{
	const struct frame *frame = map->frames;

	while (frame->span.end_bytes <= offset_bytes)
		frame++;
	return frame;
}

/* Sets *@content to the frame that spans @span, or to NULL if that is all zeros. */
static int find_content(struct stored_source *self, struct extent span, const uint8_t **content,
			struct error *err)
{
	/* Mixed, since metadata recurs at strides that are powers of two. */
	const size_t slot = rng_mix(span.start_bytes) % (CACHE_BYTES / self->frame_bytes);
	uint8_t *cached = self->cache + slot * self->frame_bytes;
	const struct frame *frame;

	*content = cached;
	if (self->cached_ends[slot] == span.end_bytes)
		return 0;
	if (decoder_seek(self->decoder, span.start_bytes, err))
		return -1;
	frame = frame_with(&self->decoder->map, span.start_bytes);
	if (frame->is_zero) {
		*content = NULL;
		return 0;
	}
	self->cached_ends[slot] = 0;
	if (decoder_fetch(self->decoder, frame, 1, err) ||
	    decoder_decode(self->decoder, frame, frame, cached, err))
		return -1;
	self->cached_ends[slot] = span.end_bytes;
	return 0;
}

static int stored_read(struct block_source *src, void *buf, size_t length_bytes,
		       uint64_t offset_bytes, struct error *err)
{
	struct stored_source *self = of(src);
	int ret = 0;

	pthread_mutex_lock(&self->lock);
	for (size_t done = 0, part; done < length_bytes && !ret; done += part) {
		const uint64_t at = offset_bytes + done;
		const uint64_t start = round_down_to(at, self->frame_bytes);
		const struct extent span = { start,
					     min_u64(start + self->frame_bytes, src->size_bytes) };
		const uint8_t *content;

		part = min_u64(length_bytes - done, span.end_bytes - at);
		ret = find_content(self, span, &content, err);
		if (!ret && content)
			memcpy((uint8_t *)buf + done, content + (at - start), part);
		else
			memset((uint8_t *)buf + done, 0, part);
	}
	pthread_mutex_unlock(&self->lock);
	return ret;
}

static int add_data_frames(const struct frame_list *map, struct extent_set *ranges,
			   struct error *err)
{
	for (const struct frame *frame = map->frames; frame < map->frames + map->nr_frames; frame++)
		if (!frame->is_zero && extent_set_add(ranges, frame->span.start_bytes,
						      extent_bytes(&frame->span), err))
			return -1;
	return 0;
}

static int stored_populated(struct block_source *src, struct extent_set *ranges, struct error *err)
{
	struct stored_source *self = of(src);
	const struct frame_list *map = &self->decoder->map;
	int ret = 0;

	pthread_mutex_lock(&self->lock);
	for (uint64_t at = 0; at < src->size_bytes && !ret; at = map->span.end_bytes)
		if (stop_check(err) || decoder_seek(self->decoder, at, err) ||
		    add_data_frames(map, ranges, err))
			ret = -1;
	pthread_mutex_unlock(&self->lock);
	return ret;
}

/* Damage is left for a read to report. */
static uint64_t stored_next_data(struct block_source *src, uint64_t offset_bytes)
{
	struct stored_source *self = of(src);
	struct error ignored;

	pthread_mutex_lock(&self->lock);
	while (offset_bytes < src->size_bytes &&
	       decoder_seek(self->decoder, offset_bytes, &ignored) == 0) {
		const struct frame *frame = frame_with(&self->decoder->map, offset_bytes);

		if (!frame->is_zero)
			break;
		offset_bytes = frame->span.end_bytes;
	}
	pthread_mutex_unlock(&self->lock);
	return offset_bytes;
}

static void stored_close(struct block_source *src)
{
	struct stored_source *self = of(src);

	decoder_free(self->decoder);
	free(self->cached_ends);
	free(self->cache);
	free(self);
}

static const struct block_source_ops stored_ops = {
	.read = stored_read,
	.populated = stored_populated,
	.close = stored_close,
	.next_data = stored_next_data,
};

int stored_source_open(struct block_source **out, const struct stored *stored, struct error *err)
{
	const uint32_t frame_bytes = stored->header.frame_bytes;
	struct stored_source *self = malloc(sizeof(*self));

	if (!self)
		return error_no_memory(err);
	*self = (struct stored_source){
		.source = { &stored_ops, stored->input->name, stored->header.size_bytes, NULL },
		.lock = PTHREAD_MUTEX_INITIALIZER,
		.frame_bytes = frame_bytes,
		.cache = malloc(CACHE_BYTES),
		.cached_ends = calloc(CACHE_BYTES / frame_bytes, sizeof(uint64_t)),
	};
	if (!self->cache || !self->cached_ends ? error_no_memory(err) :
						 decoder_new(&self->decoder, stored, err)) {
		stored_close(&self->source);
		return -1;
	}
	*out = &self->source;
	return 0;
}
