/* Telling from its first bytes what a file is, and naming what we cannot read. */
#ifndef LIB_IMAGE_READ_SNIFF_H
#define LIB_IMAGE_READ_SNIFF_H

#include "lib/image/image.h"
#include "lib/image/format/input.h"

/* Anything that is neither stored nor zstd is raw, so far. A stored image's remains are an error.
 */
int sniff_kind(struct input *input, enum image_kind *kind, struct error *err);

/*
 * For a raw image in which libblkid finds nothing, and whose first bytes are @head: fails if it is
 * another tool's format, saying how to convert it, or a stored image that has lost its start.
 * @compressed says that @head came out of a zstd file.
 */
int sniff_check_unknown(const struct input *input, const uint8_t *head, size_t head_bytes,
			bool compressed, struct error *err);

#endif
