#include "lib/image/chunk/chunk.h"

#include <stdlib.h>

#include "lib/dev/device.h"

int chunk_init(struct chunk *chunk, struct error *err)
{
	*chunk = (struct chunk){ .buffer = device_buffer(CHUNK_BYTES) };
	return chunk->buffer ? 0 : error_no_memory(err);
}

void chunk_free(struct chunk *chunk)
{
	extent_set_free(&chunk->data);
	free(chunk->buffer);
	chunk->buffer = NULL;
}

uint8_t *chunk_bytes(const struct chunk *chunk, struct extent range)
{
	const struct extent_set *data = &chunk->data;
	uint64_t at = range.start_bytes;

	for (size_t i = extent_set_find(data, at); at < range.end_bytes; i++) {
		const struct extent next = i < data->count ?
						   data->extents[i] :
						   (struct extent){ UINT64_MAX, UINT64_MAX };

		if (at < next.start_bytes)
			memset(chunk_at(chunk, at), 0,
			       min_u64(next.start_bytes, range.end_bytes) - at);
		at = next.end_bytes;
	}
	return chunk_at(chunk, range.start_bytes);
}
