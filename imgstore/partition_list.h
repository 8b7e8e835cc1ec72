/* The partitions of an image of a whole disk, as info shows them. */
#ifndef IMGSTORE_PARTITION_LIST_H
#define IMGSTORE_PARTITION_LIST_H

#include "lib/image/image.h"

/* Adds their keys to the object @doc, if @image has a partition table. */
void partition_list_describe(struct json_object *doc, struct image *image);

/* Prints what that has added, if anything. */
int partition_list_print(const struct json_object *doc, struct error *err);

#endif
