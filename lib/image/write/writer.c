#include "lib/image/write/writer.h"

#include <stdlib.h>
#include <xxhash.h>
#include <zstd.h>

#include "lib/base/fdio.h"
#include "lib/image/format/trailer.h"
#include "lib/image/chunk/pipeline.h"
#include "lib/image/format/zero_frame.h"

/* The disk works on each piece of this size while the next is made, and not only at the end. */
#define WRITE_BEHIND_BYTES (16 * MIB)

/* One chunk in its stored form. */
struct encoder {
	struct frame_list map;
	ZSTD_CCtx *zstd;
	uint64_t copied_bytes; /* as stored, in all its chunks so far */
	uint8_t body[MAX_CHUNK_BODY_BYTES];
};

struct writer {
	const struct header *header;
	const struct outfile *out;
	int32_t level;
	const struct reuse *reuse; /* or NULL */
	struct encoder *encoders[FEED_MAX_WORKERS];
	/* For the thread whose turn it is: */
	struct encoder *zeros;
	struct record record;
	struct trailer trailer;
	struct chunk_place next;
	uint64_t sent_bytes; /* of the file, to its disk */
};

static void encoder_free(struct encoder *encoder)
{
	if (encoder)
		ZSTD_freeCCtx(encoder->zstd);
	free(encoder);
}

static int need_encoder(struct encoder **slot, int32_t level, struct error *err)
{
	if (*slot)
		return 0;
	*slot = malloc(sizeof(**slot));
	if (!*slot)
		return error_no_memory(err);
	(*slot)->copied_bytes = 0;
	(*slot)->zstd = ZSTD_createCCtx();
	if (!(*slot)->zstd)
		return error_no_memory(err);
	ZSTD_CCtx_setParameter((*slot)->zstd, ZSTD_c_compressionLevel, level);
	/* We have our own checksums. These let plain zstd notice damage too. */
	ZSTD_CCtx_setParameter((*slot)->zstd, ZSTD_c_checksumFlag, 1);
	return 0;
}

static void encode_zeros_until(struct encoder *encoder, uint64_t end_bytes)
{
	const uint32_t content_bytes = (uint32_t)(end_bytes - encoder->map.span.end_bytes);

	if (!content_bytes)
		return;
	zero_frame_write(encoder->body + encoder->map.body_bytes, content_bytes);
	frame_list_add_zeros(&encoder->map, content_bytes);
}

/* Appends the frame for @span, unless that is all zeros. */
static int encode_frame(struct encoder *encoder, const struct chunk *chunk, struct extent span,
			struct error *err)
{
	const size_t content_bytes = extent_bytes(&span);
	const uint8_t *content;
	size_t stored_bytes;
	uint8_t *frame;

	if (!extent_set_overlaps(&chunk->data, span.start_bytes, content_bytes))
		return 0;
	content = chunk_bytes(chunk, span);
	if (is_all_zero(content, content_bytes))
		return 0;
	encode_zeros_until(encoder, span.start_bytes);
	frame = encoder->body + encoder->map.body_bytes;
	stored_bytes = ZSTD_compress2(encoder->zstd, frame, max_stored_bytes(content_bytes),
				      content, content_bytes);
	if (ZSTD_isError(stored_bytes))
		return error_set(err, ENOMEM, "cannot compress: %s",
				 ZSTD_getErrorName(stored_bytes));
	frame_list_add_data(&encoder->map, (uint32_t)content_bytes, (uint32_t)stored_bytes,
			    XXH64(frame, stored_bytes, 0));
	return 0;
}

static int copy_frames(const struct writer *writer, uint32_t worker, const struct frame *first,
		       uint32_t nr_frames, struct error *err)
{
	struct encoder *encoder = writer->encoders[worker];

	encode_zeros_until(encoder, first->span.start_bytes);
	if (reuse_read(writer->reuse, worker, first, nr_frames,
		       encoder->body + encoder->map.body_bytes, err))
		return -1;
	for (const struct frame *frame = first; frame < first + nr_frames; frame++) {
		frame_list_add_data(&encoder->map, (uint32_t)extent_bytes(&frame->span),
				    frame->stored_bytes, frame->checksum);
		encoder->copied_bytes += frame->stored_bytes;
	}
	return 0;
}

/* A chunk that is all zeros gets no frames here, so that it can join its neighbours. */
static int encode_chunk(void *ctx, uint32_t worker, struct chunk *chunk, struct error *err)
{
	struct writer *writer = ctx;
	const uint32_t frame_bytes = writer->header->frame_bytes;
	const uint64_t end = chunk->span.end_bytes;
	struct encoder *encoder;

	if (need_encoder(&writer->encoders[worker], writer->level, err))
		return -1;
	encoder = writer->encoders[worker];
	frame_list_start(&encoder->map, chunk->span.start_bytes);
	if (extent_bytes(&chunk->span) > CHUNK_BYTES)
		return 0;
	for (uint64_t at = chunk->span.start_bytes; at < end;) {
		const struct extent span = { at, min_u64(at + frame_bytes, end) };
		const struct frame *first;
		const uint32_t nr_copies =
			writer->reuse ? reuse_find(writer->reuse, worker, at, &first) : 0;

		if (nr_copies ? copy_frames(writer, worker, first, nr_copies, err) :
				encode_frame(encoder, chunk, span, err))
			return -1;
		at = nr_copies ? encoder->map.span.end_bytes : span.end_bytes;
	}
	if (encoder->map.nr_frames)
		encode_zeros_until(encoder, end);
	return 0;
}

static int write_chunk(struct writer *writer, const struct encoder *encoder, struct error *err)
{
	const struct outfile *out = writer->out;
	const struct frame_list *map = &encoder->map;
	const uint64_t at = writer->next.file_offset_bytes;
	struct record *record = &writer->record;

	if (frame_list_encode(map, record, err))
		return -1;
	record_seal(record, RECORD_CHUNK, header_place(writer->header, at));
	writer->next = (struct chunk_place){ map->span.end_bytes,
					     at + record_bytes(record) + map->body_bytes };
	if (trailer_add_chunk(&writer->trailer, writer->header, map, record, at, err) ||
	    fd_write(out->fd, out->name, record->bytes, record_bytes(record), err))
		return -1;
	return fd_write(out->fd, out->name, encoder->body, map->body_bytes, err);
}

static int write_zeros_until(struct writer *writer, uint64_t end_bytes, struct error *err)
{
	while (writer->next.offset_bytes < end_bytes) {
		const uint64_t start = writer->next.offset_bytes;

		if (need_encoder(&writer->zeros, writer->level, err))
			return -1;
		frame_list_start(&writer->zeros->map, start);
		encode_zeros_until(writer->zeros, min_u64(end_bytes, start + MAX_ZERO_CHUNK_BYTES));
		if (write_chunk(writer, writer->zeros, err))
			return -1;
	}
	return 0;
}

static void write_behind(struct writer *writer)
{
	const uint64_t end = round_down_to(writer->next.file_offset_bytes, WRITE_BEHIND_BYTES);

	if (end > writer->sent_bytes)
		outfile_write_behind(writer->out, writer->sent_bytes, end - writer->sent_bytes);
	writer->sent_bytes = end;
}

static int emit_chunk(void *ctx, uint32_t worker, struct chunk *chunk, struct error *err)
{
	struct writer *writer = ctx;
	const struct encoder *encoder = writer->encoders[worker];

	if (!encoder->map.nr_frames)
		return 0;
	if (write_zeros_until(writer, chunk->span.start_bytes, err) ||
	    write_chunk(writer, encoder, err))
		return -1;
	write_behind(writer);
	return 0;
}

int writer_run_feed(const struct header *header, struct chunk_feed *feed, const struct reuse *reuse,
		    const struct outfile *out, const struct image_save_options *options,
		    struct image_save_result *result, struct error *err)
{
	struct writer writer = { .header = header,
				 .out = out,
				 .level = options->level,
				 .reuse = reuse,
				 .next.file_offset_bytes = header->end_offset_bytes };
	const struct chunk_walk walk = { .visit = encode_chunk,
					 .visit_in_order = emit_chunk,
					 .ctx = &writer,
					 .nr_threads = options->nr_threads,
					 .progress = options->progress };
	const bool is_copying = reuse && !out->is_stream && reuse_copies_most(reuse);
	int ret = 0;

	result->copied_bytes = 0;
	trailer_start(&writer.trailer, header);
	if ((is_copying ? chunk_pipeline_run : chunk_walk_run)(&walk, feed, err) ||
	    write_zeros_until(&writer, header->size_bytes, err) ||
	    trailer_write(&writer.trailer, header, out->fd, out->name,
			  &writer.next.file_offset_bytes, err))
		ret = -1;
	result->file_bytes = writer.next.file_offset_bytes;
	result->data_bytes = writer.trailer.data_bytes;
	result->gap_bytes = extent_set_bytes(&header->gaps);
	result->zero_bytes = header->size_bytes - result->data_bytes - result->gap_bytes;

	for (uint32_t i = 0; i < FEED_MAX_WORKERS; i++) {
		result->copied_bytes += writer.encoders[i] ? writer.encoders[i]->copied_bytes : 0;
		encoder_free(writer.encoders[i]);
	}
	encoder_free(writer.zeros);
	record_free(&writer.record);
	trailer_free(&writer.trailer);
	return ret;
}

int writer_run(const struct header *header, struct block_source *src,
	       const struct extent_set *blanked, const struct outfile *out,
	       const struct image_save_options *options, struct image_save_result *result,
	       struct error *err)
{
	struct reuse *reuse = NULL;
	struct chunk_feed *feed;

	if (options->derivation &&
	    reuse_open(&reuse, options->derivation, header, src, blanked, err))
		return -1;
	if (reuse)
		feed = reuse_feed(reuse);
	else if (feed_open_source(&feed, src, NULL, blanked, err))
		return -1;
	return writer_run_feed(header, feed, reuse, out, options, result, err);
}
