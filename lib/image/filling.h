/* Under --gaps fill, the contents that --keep metadata left out are gaps, as hollow files' are. */
#ifndef LIB_IMAGE_FILLING_H
#define LIB_IMAGE_FILLING_H

#include "lib/image/apply/restore.h"

/*
 * Call it straight after opening @image. The image does not list those contents, so that they are
 * zeros under the other policies; they are found by its metadata, which a pipe does not allow.
 */
int image_prepare_gaps(struct image *image, enum gap_policy policy, struct error *err);

/* The bytes that this has added to its gaps. */
uint64_t image_filled_bytes(const struct image *image);

#endif
