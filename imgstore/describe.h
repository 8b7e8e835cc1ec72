/* An image's facts and provenance, as info and list show them. */
#ifndef IMGSTORE_DESCRIBE_H
#define IMGSTORE_DESCRIBE_H

#include "lib/image/image.h"
#include "lib/text/units.h"

/* Adds the keys that describe @image to the object @doc. */
void describe_image(struct json_object *doc, struct image *image);

enum value_style {
	VALUE_PLAIN,
	VALUE_SIZE,
	VALUE_COUNT,
	VALUE_SHARE,
	VALUE_MEANING, /* a word, with what it means where that is known */
};

/*
 * The value at @path in @doc as text, which belongs to @doc or @scratch; NULL if there is none.
 * Anyone may have written a provenance, so a value that does not suit @style is shown as it is.
 */
const char *describe_value(const struct json_object *doc, const char *path, enum value_style style,
			   struct short_text *scratch);

/* Whether a command has run since the value at @path in @doc was taken, and may have changed it. */
bool describe_is_of_ancestor(const struct json_object *doc, const char *path);

#endif
