/* Reads the chunks of a stored image, checking all that it touches. A thread needs its own. */
#ifndef LIB_IMAGE_READ_DECODER_H
#define LIB_IMAGE_READ_DECODER_H

#include <zstd.h>

#include "lib/image/format/trailer.h"

struct frame_cache;

/* An open stored image. */
struct stored {
	struct input *input;
	struct header header;
	struct trailer trailer;	   /* empty for a pipe, until it has been read to its end */
	struct frame_cache *cache; /* or NULL */
};

struct decoder {
	const struct stored *stored;
	struct record record;
	struct frame_list map; /* of the current chunk */
	ZSTD_DCtx *zstd;
	uint8_t body[MAX_CHUNK_BODY_BYTES];
};

int decoder_new(struct decoder **out, const struct stored *stored, struct error *err);

/* @decoder may be NULL. */
void decoder_free(struct decoder *decoder);

/* Each makes a chunk current: the one at @place; or, by the index, the one with @offset_bytes. */
int decoder_move(struct decoder *decoder, struct chunk_place place, struct error *err);
int decoder_seek(struct decoder *decoder, uint64_t offset_bytes, struct error *err);

/* Reads the stored bytes of @nr_frames of the current chunk, in place of those read before. */
int decoder_fetch(struct decoder *decoder, const struct frame *first, uint32_t nr_frames,
		  struct error *err);

/* Checks @frame, fetched along with @first, and decompresses it to @content unless it is zeros. */
int decoder_decode(struct decoder *decoder, const struct frame *first, const struct frame *frame,
		   uint8_t *content, struct error *err);

/* The same for a data frame of which only the first @wanted_bytes are of use. */
int decoder_decode_start(struct decoder *decoder, const struct frame *first,
			 const struct frame *frame, uint8_t *content, uint32_t wanted_bytes,
			 struct error *err);

#endif
