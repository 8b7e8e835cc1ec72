/* A chunk as it is stored: a record that lists its frames, and then those frames. */
#ifndef LIB_IMAGE_FORMAT_FRAME_LIST_H
#define LIB_IMAGE_FORMAT_FRAME_LIST_H

#include "lib/image/chunk/chunk.h"
#include "lib/image/format/header.h"

#define MIN_FRAME_BYTES (4 * KIB)
#define MAX_CHUNK_FRAMES (CHUNK_BYTES / MIN_FRAME_BYTES)

/* The most that a zstd frame with this much content may take in an image. */
#define max_stored_bytes(content_bytes) ((content_bytes) + (content_bytes) / 128 + 128)
#define MAX_CHUNK_BODY_BYTES (MAX_CHUNK_FRAMES * max_stored_bytes(MIN_FRAME_BYTES))

/* Where a chunk starts, on the device and in the file. */
struct chunk_place {
	uint64_t offset_bytes;
	uint64_t file_offset_bytes;
};

struct frame {
	struct extent span;
	uint32_t body_offset_bytes; /* from the chunk's first frame */
	uint32_t stored_bytes;
	uint64_t checksum; /* of a data frame's stored bytes */
	bool is_zero;
};

struct frame_list {
	struct extent span;
	uint64_t body_file_offset_bytes; /* set by frame_list_read() */
	uint32_t body_bytes;
	uint32_t nr_frames;
	struct frame frames[MAX_CHUNK_FRAMES];
};

/* Empties @map, to describe the chunk at @offset_bytes. */
void frame_list_start(struct frame_list *map, uint64_t offset_bytes);

/* Each appends a frame. The caller keeps to the format's limits. */
void frame_list_add_data(struct frame_list *map, uint32_t content_bytes, uint32_t stored_bytes,
			 uint64_t checksum);
void frame_list_add_zeros(struct frame_list *map, uint32_t content_bytes);

/* Fills in the payload of @record, which is yet to be sealed. */
int frame_list_encode(const struct frame_list *map, struct record *record, struct error *err);

/* Reads the chunk's record at @place into @record, and checks all that it says. */
int frame_list_read(struct frame_list *map, struct record *record, struct input *input,
		    const struct header *header, struct chunk_place place, struct error *err);

/* The place of the chunk that follows one that was read. */
static inline struct chunk_place frame_list_next(const struct frame_list *map)
{
	return (struct chunk_place){ map->span.end_bytes,
				     map->body_file_offset_bytes + map->body_bytes };
}

/* Whether these bytes start as a compressed frame of zstd's present format does. */
bool is_zstd_frame(const uint8_t *bytes, size_t length_bytes);

#endif
