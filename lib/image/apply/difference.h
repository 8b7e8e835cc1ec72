/* What tells two images apart. Both must come from image_open(). */
#ifndef LIB_IMAGE_APPLY_DIFFERENCE_H
#define LIB_IMAGE_APPLY_DIFFERENCE_H

#include "lib/image/apply/restore.h"

/*
 * Fills the empty @differing with the blocks to rewrite so that a device that holds either image,
 * as restored with @options, comes to hold the other. It reaches to the end of the longer one.
 * Frames with equal checksums are not read.
 */
int image_difference(struct image *a, struct image *b, const struct restore_options *options,
		     struct extent_set *differing, struct error *err);

/* A checksum of the whole image: a stored one's own; of a raw one, by reading it. */
int image_digest(struct image *image, const struct restore_options *options, uint64_t *digest,
		 struct error *err);

#endif
