/* The walk over an image of any kind, for the rest of lib/image. */
#ifndef LIB_IMAGE_READ_IMAGE_WALK_H
#define LIB_IMAGE_READ_IMAGE_WALK_H

#include "lib/image/image.h"
#include "lib/image/chunk/walk.h"

/* What a decoder needs, or NULL unless @image is a stored one in a file. */
const struct stored *image_stored(const struct image *image);

/* The file or device that it is read from; NULL for a pipe. */
const struct device *image_device(const struct image *image);

/* Its cache, or NULL; and giving it one, which it then owns. */
struct frame_cache *image_cache(const struct image *image);
void image_set_cache(struct image *image, struct frame_cache *cache);

/* Fails unless @image can be read at any offset, and @ranges lie within it. */
int image_check_ranges(const struct image *image, const struct extent_set *ranges,
		       struct error *err);

/* Visits the chunks that @ranges touch or, if it is NULL, all of them. */
int image_walk(struct image *image, const struct extent_set *ranges, const struct chunk_walk *walk,
	       struct error *err);

/* The same in the terms of image_whole_source(), within which @ranges lie. */
int image_walk_whole(struct image *image, const struct extent_set *ranges,
		     const struct chunk_walk *walk, struct error *err);

/* An ordinary zstd file tells its size, and whether it is whole, only by being read: does so. */
int image_measure(struct image *image, struct error *err);

#endif
