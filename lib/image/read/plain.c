#include "lib/image/read/plain.h"

#include <inttypes.h>
#include <stdlib.h>
#include <zstd_errors.h>

#include "lib/base/memory.h"
#include "lib/image/chunk/feed.h"
#include "lib/image/format/header.h"
#include "lib/text/units.h"

#define PENDING_BYTES (256 * KIB)
#define USUAL_WINDOW_BYTES (128 * MIB)

struct plain_feed {
	struct chunk_feed feed;
	struct plain *plain;
	uint64_t next_bytes;
};

static int read_file(struct plain *plain, void *buf, size_t length_bytes, size_t *got_bytes,
		     struct error *err)
{
	if (input_read_some(plain->input, buf, length_bytes, plain->file_offset_bytes, got_bytes,
			    err))
		return -1;
	plain->file_offset_bytes += *got_bytes;
	return 0;
}

static int cannot_decompress(const struct plain *plain, size_t code, struct error *err)
{
	if (ZSTD_getErrorCode(code) == ZSTD_error_frameParameter_windowTooLarge)
		return error_set(
			err, ENOMEM,
			"%s: was compressed with a window of over %s, which is all that can be given to it here;"
			" unpack it with zstd -d --long=31 where there is more memory",
			plain->input->name, format_size(UINT64_C(1) << plain->window_bits).text);
	if (ZSTD_getErrorCode(code) == ZSTD_error_memory_allocation)
		return error_set(
			err, ENOMEM,
			"%s: there is not enough memory for the window that it was compressed with",
			plain->input->name);
	return error_damaged(err, plain->input,
			     plain->file_offset_bytes - plain->unread.size + plain->unread.pos,
			     ZSTD_getErrorName(code));
}

static int decompress(struct plain *plain, ZSTD_outBuffer *out, struct error *err)
{
	ZSTD_inBuffer *unread = &plain->unread;

	while (out->pos < out->size) {
		const size_t before = out->pos;
		size_t hint;

		if (unread->pos == unread->size) {
			*unread = (ZSTD_inBuffer){ .src = plain->pending };
			if (read_file(plain, plain->pending, PENDING_BYTES, &unread->size, err))
				return -1;
		}
		if (!unread->size && !plain->within_frame)
			break;
		hint = ZSTD_decompressStream(plain->zstd, out, unread);
		if (ZSTD_isError(hint))
			return cannot_decompress(plain, hint, err);
		plain->within_frame = hint != 0;
		if (plain->within_frame && !unread->size && out->pos == before)
			return error_set(err, EBADMSG, "%s: is cut short at offset %" PRIu64,
					 plain->input->name, plain->file_offset_bytes);
	}
	return 0;
}

/* Reads the next CHUNK_BYTES of the raw image, or what is left of it. */
static int read_chunk(struct plain *plain, void *buf, size_t *got_bytes, struct error *err)
{
	ZSTD_outBuffer out = { .dst = buf, .size = CHUNK_BYTES };

	if (plain->zstd ? decompress(plain, &out, err) :
			  read_file(plain, buf, out.size, &out.pos, err))
		return -1;
	if (boot_records_note(&plain->records, buf,
			      (struct extent){ plain->offset_bytes, plain->offset_bytes + out.pos },
			      err))
		return -1;
	*got_bytes = out.pos;
	plain->offset_bytes += out.pos;
	plain->least_bytes = max_u64(plain->least_bytes, plain->offset_bytes);
	return 0;
}

static int read_head(struct plain *plain, struct error *err)
{
	if (plain->zstd)
		ZSTD_DCtx_reset(plain->zstd, ZSTD_reset_session_only);
	plain->unread = (ZSTD_inBuffer){ 0 };
	plain->within_frame = false;
	plain->file_offset_bytes = plain->file_start_bytes;
	plain->offset_bytes = 0;
	return read_chunk(plain, plain->head, &plain->head_bytes, err);
}

/* The first frame may state its size, but more frames may follow it. */
static int note_stated_size(struct plain *plain, struct error *err)
{
	uint8_t start[32];
	uint64_t stated_bytes;
	size_t got_bytes;

	if (input_read_some(plain->input, start, sizeof(start), plain->file_start_bytes, &got_bytes,
			    err))
		return -1;
	stated_bytes = ZSTD_getFrameContentSize(start, got_bytes);
	plain->least_bytes = stated_bytes <= IMAGE_MAX_BYTES ? stated_bytes : 0;
	return 0;
}

/* zstd allocates only what a frame asks for. Past the memory that there is, we would be killed. */
static void allow_long_windows(struct plain *plain)
{
	const uint32_t most_bits = (uint32_t)ZSTD_dParam_getBounds(ZSTD_d_windowLogMax).upperBound;
	const uint64_t spare_bytes =
		max_u64(memory_available_bytes("") / 4 * 3, USUAL_WINDOW_BYTES);

	plain->window_bits = (uint32_t)min_u64(log2_floor(spare_bytes), most_bits);
	ZSTD_DCtx_setParameter(plain->zstd, ZSTD_d_windowLogMax, (int)plain->window_bits);
}

int plain_open(struct plain *plain, struct input *input, uint64_t start_bytes, bool compressed,
	       struct error *err)
{
	*plain = (struct plain){ .input = input,
				 .file_start_bytes = start_bytes,
				 .head = malloc(CHUNK_BYTES) };
	if (compressed) {
		plain->zstd = ZSTD_createDStream();
		plain->pending = malloc(PENDING_BYTES);
	}
	if (!plain->head || (compressed && (!plain->zstd || !plain->pending)))
		return error_no_memory(err);
	if (compressed)
		allow_long_windows(plain);
	return compressed && note_stated_size(plain, err) ? -1 : read_head(plain, err);
}

void plain_close(struct plain *plain)
{
	ZSTD_freeDStream(plain->zstd);
	free(plain->pending);
	free(plain->head);
	boot_records_free(&plain->records);
}

static int read_sketch(struct block_source *src, void *buf, size_t length_bytes,
		       uint64_t offset_bytes, struct error *err)
{
	const struct plain *plain = container_of(src, struct plain, sketch);

	(void)err;
	memset(buf, 0, length_bytes);
	boot_records_copy(&plain->records, buf,
			  (struct extent){ offset_bytes, offset_bytes + length_bytes });
	if (offset_bytes < plain->head_bytes)
		memcpy(buf, plain->head + offset_bytes,
		       min_u64(length_bytes, plain->head_bytes - offset_bytes));
	return 0;
}

struct block_source *plain_sketch(struct plain *plain)
{
	static const struct block_source_ops sketch_ops = { .read = read_sketch };

	plain->sketch =
		(struct block_source){ &sketch_ops, plain->input->name, plain->least_bytes, NULL };
	return &plain->sketch;
}

static int take(struct chunk_feed *feed, uint32_t worker, struct chunk *chunk, struct error *err)
{
	struct plain_feed *self = container_of(feed, struct plain_feed, feed);
	size_t got_bytes = self->plain->head_bytes;

	(void)worker;
	if (!self->next_bytes)
		memcpy(chunk->buffer, self->plain->head, got_bytes);
	else if (self->next_bytes % CHUNK_BYTES)
		return 0;
	else if (read_chunk(self->plain, chunk->buffer, &got_bytes, err))
		return -1;
	chunk->span = (struct extent){ self->next_bytes, self->next_bytes + got_bytes };
	self->next_bytes += got_bytes;
	if (extent_set_add(&chunk->data, chunk->span.start_bytes, got_bytes, err))
		return -1;
	return got_bytes != 0;
}

static void close_feed(struct chunk_feed *feed)
{
	free(container_of(feed, struct plain_feed, feed));
}

static const struct chunk_feed_ops plain_ops = { .take = take, .close = close_feed };

int feed_open_plain(struct chunk_feed **out, struct plain *plain, uint64_t size_bytes,
		    struct error *err)
{
	struct plain_feed *self;

	if (plain->offset_bytes > plain->head_bytes && read_head(plain, err))
		return -1;
	self = malloc(sizeof(*self));
	if (!self)
		return error_no_memory(err);
	*self = (struct plain_feed){ .feed = { &plain_ops, size_bytes }, .plain = plain };
	*out = &self->feed;
	return 0;
}
