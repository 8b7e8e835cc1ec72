/* The unit in which images are read and written: a stretch of the device, in memory. */
#ifndef LIB_IMAGE_CHUNK_CHUNK_H
#define LIB_IMAGE_CHUNK_CHUNK_H

#include "lib/extent/extent_set.h"

#define CHUNK_BYTES (2 * MIB)
#define MAX_ZERO_CHUNK_BYTES GIB

/*
 * A chunk with data lies between two neighbouring multiples of CHUNK_BYTES. One without may be as
 * long as MAX_ZERO_CHUNK_BYTES.
 */
struct chunk {
	struct extent span;
	/* What is in @buffer. The rest of @span stands for zeros, whatever @buffer holds there. */
	struct extent_set data;
	uint8_t *buffer; /* CHUNK_BYTES, aligned for direct I/O */
};

int chunk_init(struct chunk *chunk, struct error *err);
void chunk_free(struct chunk *chunk);

/* Where in the buffer the device's byte at @offset_bytes belongs. */
static inline uint8_t *chunk_at(const struct chunk *chunk, uint64_t offset_bytes)
{
	return chunk->buffer + offset_bytes % CHUNK_BYTES;
}

/* The first multiple of CHUNK_BYTES after @offset_bytes. */
static inline uint64_t chunk_boundary_after(uint64_t offset_bytes)
{
	return round_down_to(offset_bytes, CHUNK_BYTES) + CHUNK_BYTES;
}

/* Puts zeros wherever @range, which crosses no chunk boundary, is not data; and returns it. */
uint8_t *chunk_bytes(const struct chunk *chunk, struct extent range);

#endif
