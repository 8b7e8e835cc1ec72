/* Compresses the chunks of a feed, on several threads, into a stored image. */
#ifndef LIB_IMAGE_WRITE_WRITER_H
#define LIB_IMAGE_WRITE_WRITER_H

#include "lib/image/chunk/feed.h"
#include "lib/image/format/header.h"
#include "lib/image/write/save.h"

/*
 * Writes all that follows @header, which is in @out already, and sets the sizes in @result. @feed
 * covers the whole device, with zeros for the gaps; it is closed. @options has no defaults left.
 */
int writer_run(const struct header *header, struct chunk_feed *feed, const struct outfile *out,
	       const struct image_save_options *options, struct image_save_result *result,
	       struct error *err);

#endif
