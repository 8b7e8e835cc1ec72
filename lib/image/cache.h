/* Keeping a stored image decompressed, so that ranges of it are restored as from a raw one. */
#ifndef LIB_IMAGE_CACHE_H
#define LIB_IMAGE_CACHE_H

#include "lib/image/apply/restore.h"

/* What it takes to keep all of @image: 0 for a raw one. */
int image_cache_need(struct image *image, uint64_t *need_bytes, struct error *err);

/*
 * From now on, @image keeps up to @budget_bytes of what restoring decompresses: in the folder
 * @scratch or, if that is NULL, in memory. Comparisons never go by what is kept.
 */
int image_cache_begin(struct image *image, uint64_t budget_bytes, const char *scratch,
		      struct error *err);

/* Decompresses as much more as there is room for, and leaves no work going on. */
int image_cache_fill(struct image *image, const struct restore_options *options, struct error *err);

uint64_t image_cache_bytes(const struct image *image);

/* Takes the image's own file out of the page cache. */
void image_leave_page_cache(const struct image *image);

#endif
