/* A chunk as it is stored: a record that lists its frames, and then those frames. */
#ifndef LIB_IMAGE_CHUNK_MAP_H
#define LIB_IMAGE_CHUNK_MAP_H

#include "lib/image/chunk.h"
#include "lib/image/header.h"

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

struct chunk_map {
	struct extent span;
	uint64_t body_file_offset_bytes; /* set by chunk_map_read() */
	uint32_t body_bytes;
	uint32_t nr_frames;
	struct frame frames[MAX_CHUNK_FRAMES];
};

/* Empties @map, to describe the chunk at @offset_bytes. */
void chunk_map_start(struct chunk_map *map, uint64_t offset_bytes);

/* Each appends a frame. The caller keeps to the format's limits. */
void chunk_map_add_data(struct chunk_map *map, uint32_t content_bytes, uint32_t stored_bytes,
			uint64_t checksum);
void chunk_map_add_zeros(struct chunk_map *map, uint32_t content_bytes);

/* Fills in the payload of @record, which is yet to be sealed. */
int chunk_map_encode(const struct chunk_map *map, struct record *record, struct error *err);

/* Reads the chunk's record at @place into @record, and checks all that it says. */
int chunk_map_read(struct chunk_map *map, struct record *record, struct input *input,
		   const struct header *header, struct chunk_place place, struct error *err);

/* The place of the chunk that follows one that was read. */
static inline struct chunk_place chunk_map_next(const struct chunk_map *map)
{
	return (struct chunk_place){ map->span.end_bytes,
				     map->body_file_offset_bytes + map->body_bytes };
}

/* Whether these bytes start as a compressed frame of zstd's present format does. */
bool is_zstd_frame(const uint8_t *bytes, size_t length_bytes);

#endif
