/*
 * The short way for short ranges whose bytes lie ready, in a raw image or a cache: straight into a
 * deep queue, without a walk over chunks.
 */
#ifndef LIB_IMAGE_APPLY_SCATTER_H
#define LIB_IMAGE_APPLY_SCATTER_H

#include "lib/image/apply/restore.h"

/*
 * Writes those of @ranges that it can and that start at @from_bytes or later, and adds the others
 * to the empty @rest. Adds to @result.
 */
int scatter_write(struct image *image, const struct device *dev, const struct extent_set *ranges,
		  uint64_t from_bytes, const struct restore_options *options,
		  struct extent_set *rest, struct restore_result *result, struct error *err);

#endif
