/* An image that can only be read from start to end: raw in a pipe, or an ordinary zstd file. */
#ifndef LIB_IMAGE_READ_PLAIN_H
#define LIB_IMAGE_READ_PLAIN_H

#include <zstd.h>

#include "lib/disk/boot_records.h"
#include "lib/image/format/input.h"

/* All zeros is a closed one. */
struct plain {
	struct input *input;
	uint64_t file_start_bytes, file_offset_bytes;
	/* The first CHUNK_BYTES of the raw image, or all of a shorter one. */
	uint8_t *head;
	size_t head_bytes;
	uint64_t least_bytes; /* the raw image is known to be at least this long */
	uint64_t offset_bytes;
	struct boot_records records;
	struct block_source sketch;
	/* If it is compressed: */
	ZSTD_DStream *zstd;
	uint32_t window_bits; /* of the largest that is allowed */
	uint8_t *pending;
	ZSTD_inBuffer unread;
	bool within_frame;
};

/* Reads the head, from @start_bytes of @input on. Call plain_close() whether or not this succeeds.
 */
int plain_open(struct plain *plain, struct input *input, uint64_t start_bytes, bool compressed,
	       struct error *err);
void plain_close(struct plain *plain);

/*
 * Enough to look at superblocks and partition tables: the head, and then zeros, but for the boot
 * records that have passed, up to the length that is known so far.
 */
struct block_source *plain_sketch(struct plain *plain);

#endif
