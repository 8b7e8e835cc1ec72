/* Reading an image at any offset: a stored one (docs/image-format.md), or a raw file or device. */
#ifndef LIB_IMAGE_IMAGE_H
#define LIB_IMAGE_IMAGE_H

#include <json.h>

#include "lib/dev/source.h"

struct image;

/* Tells the kind by content, not by name. Other image formats are refused by their names. */
int image_open(struct image **out, const char *path, struct error *err);

/* @image may be NULL. */
void image_close(struct image *image);

bool image_is_stored(const struct image *image);

/* The raw device's bytes, with zeros for gaps. It belongs to @image. */
struct block_source *image_source(struct image *image);

/* The ranges that the file system never reads. A raw image has none. */
const struct extent_set *image_gaps(const struct image *image);

/* What was recorded on saving, or NULL for a raw image. It belongs to @image. */
struct json_object *image_provenance(const struct image *image);

#endif
