/* Compresses a source, on several threads, into a stored image. */
#ifndef LIB_IMAGE_WRITE_WRITER_H
#define LIB_IMAGE_WRITE_WRITER_H

#include "lib/image/write/reuse.h"
#include "lib/image/write/save.h"

/*
 * Writes all that follows @header, which is in @out already, and sets the sizes in @result. @src
 * is stored with zeros for @blanked, which includes the gaps. @options has no defaults left.
 */
int writer_run(const struct header *header, struct block_source *src,
	       const struct extent_set *blanked, const struct outfile *out,
	       const struct image_save_options *options, struct image_save_result *result,
	       struct error *err);

/* The same for a @feed of the whole device, which it closes. @reuse is NULL unless it is its. */
int writer_run_feed(const struct header *header, struct chunk_feed *feed, const struct reuse *reuse,
		    const struct outfile *out, const struct image_save_options *options,
		    struct image_save_result *result, struct error *err);

#endif
