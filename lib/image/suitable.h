/* Whether a device can take an image: by its size, and by its sectors. */
#ifndef LIB_IMAGE_SUITABLE_H
#define LIB_IMAGE_SUITABLE_H

#include "lib/image/image.h"

/* Fails, with both sizes, if @dev cannot hold the first @needed_bytes of @image. */
int image_check_room(const struct image *image, uint64_t needed_bytes, const struct device *dev,
		     struct error *err);

/* Fails if what @image holds cannot work on the sectors of @dev. Call it before any walk. */
int image_check_sector_size(struct image *image, const struct device *dev, struct error *err);

#endif
