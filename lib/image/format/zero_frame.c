#include "lib/image/format/zero_frame.h"

#include <zstd.h>

#include "lib/base/bytes.h"

/* RFC 8878, section 3.1.1: a four-byte content size, no checksum, a window of 128 KiB. */
#define FRAME_DESCRIPTOR 0x80
#define WINDOW_DESCRIPTOR 0x38
#define FRAME_HEADER_BYTES 10

/* A run-length block is a three-byte header and the byte to repeat. */
#define RUN_BYTES 4
#define RUN_CONTENT_BYTES ((uint32_t)ZSTD_BLOCKSIZE_MAX)
#define RUN_IS_LAST 1U
#define RUN_TYPE (1U << 1)
#define RUN_SIZE_SHIFT 3

static void write_header(uint8_t *header, uint32_t content_bytes)
{
	put_le32(header, ZSTD_MAGICNUMBER);
	header[4] = FRAME_DESCRIPTOR;
	header[5] = WINDOW_DESCRIPTOR;
	put_le32(header + 6, content_bytes);
}

/* The block that starts @done_bytes into the content, as a little-endian number. */
static uint32_t run_at(uint64_t done_bytes, uint32_t content_bytes)
{
	const uint32_t left_bytes = content_bytes - (uint32_t)done_bytes;

	if (left_bytes > RUN_CONTENT_BYTES)
		return RUN_CONTENT_BYTES << RUN_SIZE_SHIFT | RUN_TYPE;
	return left_bytes << RUN_SIZE_SHIFT | RUN_TYPE | RUN_IS_LAST;
}

uint32_t zero_frame_bytes(uint32_t content_bytes)
{
	return FRAME_HEADER_BYTES +
	       RUN_BYTES * (uint32_t)div_round_up(content_bytes, RUN_CONTENT_BYTES);
}

void zero_frame_write(uint8_t *frame, uint32_t content_bytes)
{
	uint8_t *run = frame + FRAME_HEADER_BYTES;

	write_header(frame, content_bytes);
	for (uint64_t done = 0; done < content_bytes; done += RUN_CONTENT_BYTES, run += RUN_BYTES)
		put_le32(run, run_at(done, content_bytes));
}

bool zero_frame_matches(const uint8_t *frame, uint32_t content_bytes)
{
	const uint8_t *run = frame + FRAME_HEADER_BYTES;
	uint8_t header[FRAME_HEADER_BYTES];

	write_header(header, content_bytes);
	for (uint64_t done = 0; done < content_bytes; done += RUN_CONTENT_BYTES, run += RUN_BYTES)
		if (get_le32(run) != run_at(done, content_bytes))
			return false;
	return memcmp(frame, header, sizeof(header)) == 0;
}
