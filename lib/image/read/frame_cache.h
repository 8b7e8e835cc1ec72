/*
 * A stored image's data frames, decompressed, in memory or in a scratch file. It takes frames until
 * it is full. In memory, a frame that is asked for then replaces one that never was. Thread-safe.
 */
#ifndef LIB_IMAGE_READ_FRAME_CACHE_H
#define LIB_IMAGE_READ_FRAME_CACHE_H

#include "lib/dev/device.h"

/* The grain of reads from scratch space, each of which has a checksum. */
#define CACHE_BLOCK_BYTES (4 * KIB)

struct frame_cache;

/*
 * For the frames in @data, and at most @budget_bytes of them, in the folder @scratch or, if that
 * is NULL, in memory. Sets *@out to NULL if there is no room for one.
 */
int frame_cache_open(struct frame_cache **out, const struct extent_set *data, uint32_t frame_bytes,
		     uint64_t budget_bytes, const char *scratch, struct error *err);

/* @cache may be NULL. */
void frame_cache_close(struct frame_cache *cache);

/* Whether a frame would be kept: one that @is_wanted now, or one that is merely at hand. */
bool frame_cache_has_room(struct frame_cache *cache, bool is_wanted);

/* @content is aligned, and has room for a whole frame even where @span is shorter. */
int frame_cache_offer(struct frame_cache *cache, struct extent span, uint8_t *content,
		      bool is_wanted, struct error *err);

/* Adds the frames that it lacks and has room for. */
int frame_cache_lacking(struct frame_cache *cache, struct extent_set *frames, struct error *err);

/* Ends the filling: nothing is written to scratch space after this, or is still on its way. */
int frame_cache_settle(struct frame_cache *cache, struct error *err);

uint64_t frame_cache_bytes(const struct frame_cache *cache);

/* Where a byte of the image is to be had, and those after it up to @end_bytes, for good. */
struct cached {
	enum {
		CACHED_NOT,
		CACHED_ZEROS,
		CACHED_IN_MEMORY,
		CACHED_IN_SCRATCH
	} kind;
	uint64_t end_bytes; /* in the image */
	const uint8_t *bytes;
	const struct device *scratch;
	uint64_t scratch_offset_bytes;
};

struct cached frame_cache_find(struct frame_cache *cache, uint64_t offset_bytes);

/* Whether whole blocks that were read from scratch space are those that were written. */
bool frame_cache_vouches(const struct frame_cache *cache, const uint8_t *bytes, size_t length_bytes,
			 uint64_t scratch_offset_bytes);

/* Copies @part of one frame, if it can. It may fill @buf out to whole blocks at both ends. */
bool frame_cache_read(struct frame_cache *cache, struct extent part, uint8_t *buf);

#endif
