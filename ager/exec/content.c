#include "ager/exec/content.h"

#include <unistd.h>

#include "lib/base/rng.h"
#include "lib/base/util.h"

/* Each piece has a generator of its own, so a write may start anywhere. */
#define PIECE_BYTES (4 * KIB)
#define BUFFER_BYTES (128 * KIB)

int content_write(int fd, uint64_t seed, uint64_t file, uint64_t offset_bytes,
		  uint64_t length_bytes)
{
	const uint64_t file_seed = rng_make(~seed, file).state;
	const uint64_t end_bytes = offset_bytes + length_bytes;
	uint8_t buffer[BUFFER_BYTES];

	while (offset_bytes < end_bytes) {
		const uint64_t start_bytes = round_down_to(offset_bytes, PIECE_BYTES);
		const uint64_t stop_bytes = min_u64(end_bytes, start_bytes + BUFFER_BYTES);
		ssize_t written_bytes;

		for (uint64_t at = start_bytes; at < stop_bytes; at += PIECE_BYTES) {
			struct rng rng = rng_make(file_seed, at / PIECE_BYTES);

			rng_fill(&rng, buffer + (at - start_bytes), PIECE_BYTES);
		}
		written_bytes = pwrite(fd, buffer + (offset_bytes - start_bytes),
				       stop_bytes - offset_bytes, (off_t)offset_bytes);
		if (written_bytes < 0)
			return -1;
		offset_bytes += (uint64_t)written_bytes;
	}
	return 0;
}

int content_write_zeros(int fd, uint64_t offset_bytes, uint64_t length_bytes)
{
	static const uint8_t zeros[BUFFER_BYTES];
	const uint64_t end_bytes = offset_bytes + length_bytes;

	while (offset_bytes < end_bytes) {
		const ssize_t written_bytes =
			pwrite(fd, zeros, min_u64(end_bytes - offset_bytes, BUFFER_BYTES),
			       (off_t)offset_bytes);

		if (written_bytes < 0)
			return -1;
		offset_bytes += (uint64_t)written_bytes;
	}
	return 0;
}
