/* Saving a device that differs from an image in known ranges: the other frames are copied. */
#ifndef LIB_IMAGE_WRITE_REUSE_H
#define LIB_IMAGE_WRITE_REUSE_H

#include "lib/image/chunk/feed.h"
#include "lib/image/format/frame_list.h"
#include "lib/image/image.h"

/*
 * For image_save_options. The source equals @parent outside @dirty and the parent's gaps, which may
 * hold anything. The two may differ in size. Frames are copied if @parent is a stored image with
 * the same frame size.
 */
struct derivation {
	const struct image *parent;
	const struct extent_set *dirty;
	/* Set by saving: where the source may not be as a restore of the new image would leave it.
	 */
	struct extent_set unsettled;
};

struct reuse;

/*
 * For an image with @header, of @src less @blanked. Sets @derivation->unsettled, and *@out to NULL
 * if no frame can be copied.
 */
int reuse_open(struct reuse **out, struct derivation *derivation, const struct header *header,
	       struct block_source *src, const struct extent_set *blanked, struct error *err);

/* The whole device, with data only in the frames that have changed. Closing it closes @reuse. */
struct chunk_feed *reuse_feed(struct reuse *reuse);

/* Whether so little has changed that writing the copies takes about as long as all the rest. */
bool reuse_copies_most(const struct reuse *reuse);

/*
 * In the chunk that @worker has taken: how many of the parent's data frames in a row, from the one
 * at @offset_bytes on, are still right. Sets *@first if there are any.
 */
uint32_t reuse_find(const struct reuse *reuse, uint32_t worker, uint64_t offset_bytes,
		    const struct frame **first);

/* Reads those frames as they are stored, and checks them. */
int reuse_read(const struct reuse *reuse, uint32_t worker, const struct frame *first,
	       uint32_t nr_frames, uint8_t *stored_bytes, struct error *err);

#endif
