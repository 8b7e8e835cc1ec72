#include "lib/image/read/decoder.h"

#include <stdlib.h>
#include <xxhash.h>

#include "lib/image/format/zero_frame.h"

int decoder_new(struct decoder **out, const struct stored *stored, struct error *err)
{
	struct decoder *decoder = malloc(sizeof(*decoder));

	if (!decoder)
		return error_no_memory(err);
	decoder->stored = stored;
	decoder->record = (struct record){ 0 };
	frame_list_start(&decoder->map, 0);
	decoder->zstd = ZSTD_createDCtx();
	if (!decoder->zstd) {
		free(decoder);
		return error_no_memory(err);
	}
	*out = decoder;
	return 0;
}

void decoder_free(struct decoder *decoder)
{
	if (!decoder)
		return;
	ZSTD_freeDCtx(decoder->zstd);
	record_free(&decoder->record);
	free(decoder);
}

int decoder_move(struct decoder *decoder, struct chunk_place place, struct error *err)
{
	return frame_list_read(&decoder->map, &decoder->record, decoder->stored->input,
			       &decoder->stored->header, place, err);
}

int decoder_seek(struct decoder *decoder, uint64_t offset_bytes, struct error *err)
{
	const struct chunk_place listed = trailer_find(&decoder->stored->trailer, offset_bytes);
	const struct frame_list *map = &decoder->map;
	const bool on_the_way = map->nr_frames && map->span.start_bytes >= listed.offset_bytes &&
				map->span.start_bytes <= offset_bytes;

	if (!on_the_way && decoder_move(decoder, listed, err))
		return -1;
	while (map->span.end_bytes <= offset_bytes)
		if (decoder_move(decoder, frame_list_next(map), err))
			return -1;
	return 0;
}

static uint64_t file_offset_of(const struct decoder *decoder, const struct frame *frame)
{
	return decoder->map.body_file_offset_bytes + frame->body_offset_bytes;
}

int decoder_fetch(struct decoder *decoder, const struct frame *first, uint32_t nr_frames,
		  struct error *err)
{
	const struct frame *last = first + nr_frames - 1;

	return input_read(decoder->stored->input, decoder->body,
			  last->body_offset_bytes + last->stored_bytes - first->body_offset_bytes,
			  file_offset_of(decoder, first), err);
}

/* zstd decodes whole blocks, so stopping early pays only if it spares one. */
static bool decompress(ZSTD_DCtx *zstd, ZSTD_inBuffer in, uint8_t *content, uint32_t content_bytes,
		       uint32_t wanted_bytes)
{
	ZSTD_outBuffer out = { content, wanted_bytes, 0 };

	if (round_up_to(wanted_bytes + 1, ZSTD_BLOCKSIZE_MAX) < content_bytes &&
	    !ZSTD_isError(ZSTD_DCtx_reset(zstd, ZSTD_reset_session_only)) &&
	    !ZSTD_isError(ZSTD_decompressStream(zstd, &out, &in)) && out.pos == out.size)
		return true;
	return ZSTD_decompressDCtx(zstd, content, content_bytes, in.src, in.size) == content_bytes;
}

int decoder_decode_start(struct decoder *decoder, const struct frame *first,
			 const struct frame *frame, uint8_t *content, uint32_t wanted_bytes,
			 struct error *err)
{
	const uint8_t *bytes = decoder->body + frame->body_offset_bytes - first->body_offset_bytes;
	const uint32_t content_bytes = (uint32_t)extent_bytes(&frame->span);
	const char *fault = NULL;

	if (frame->is_zero)
		fault = zero_frame_matches(bytes, content_bytes) ? NULL : "a zero frame is altered";
	else if (XXH64(bytes, frame->stored_bytes, 0) != frame->checksum)
		fault = "a frame fails its checksum";
	else if (!is_zstd_frame(bytes, frame->stored_bytes) ||
		 !decompress(decoder->zstd, (ZSTD_inBuffer){ bytes, frame->stored_bytes, 0 },
			     content, content_bytes, wanted_bytes))
		fault = "a frame does not decompress";
	if (!fault)
		return 0;
	return error_damaged(err, decoder->stored->input, file_offset_of(decoder, frame), fault);
}

int decoder_decode(struct decoder *decoder, const struct frame *first, const struct frame *frame,
		   uint8_t *content, struct error *err)
{
	return decoder_decode_start(decoder, first, frame, content,
				    (uint32_t)extent_bytes(&frame->span), err);
}
