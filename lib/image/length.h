/* Images that are cut short, or whose partition table is in doubt: what is refused, and what said.
 */
#ifndef LIB_IMAGE_LENGTH_H
#define LIB_IMAGE_LENGTH_H

#include "lib/image/image.h"

/*
 * What the user should hear about @image, as it is chosen and fitted; or NULL. Of a raw image in a
 * pipe, this is known once it has been read. The text belongs to @image.
 */
const char *image_length_warning(struct image *image);

/* The same for whoever takes a partition of it. */
const char *image_table_warning(const struct image *image);

#endif
