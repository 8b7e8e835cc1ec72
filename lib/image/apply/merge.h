/* Joining ranges to be rewritten, where one long request is cheaper than many short ones. */
#ifndef LIB_IMAGE_APPLY_MERGE_H
#define LIB_IMAGE_APPLY_MERGE_H

#include "lib/image/apply/restore.h"

/* A request costs a quick device about as much as this many more bytes in one. */
#define QUICK_REQUEST_BYTES (16 * KIB)

/* About what share of a whole restore's time @ranges would take, each by itself. */
double merge_share_of_restore(const struct extent_set *ranges, struct image *image,
			      uint64_t request_bytes);

/* Joins the ranges in each chunk where they lie thick, if a request costs @request_bytes. */
int merge_thick_ranges(struct extent_set *ranges, uint64_t request_bytes, struct error *err);

/*
 * Joins many ranges that lie in one run of the image's zeros, for the device to zero at a stroke,
 * as it does in a whole restore.
 */
int merge_across_zeros(struct extent_set *ranges, struct image *image, struct error *err);

#endif
