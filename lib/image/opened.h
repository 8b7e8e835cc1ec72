/* What an open image consists of, for the files that implement struct image alone. */
#ifndef LIB_IMAGE_OPENED_H
#define LIB_IMAGE_OPENED_H

#include "lib/dev/still.h"
#include "lib/disk/length.h"
#include "lib/disk/table.h"
#include "lib/image/image.h"
#include "lib/image/read/decoder.h"
#include "lib/image/read/plain.h"
#include "lib/image/read/shape.h"

struct image {
	struct image_facts facts;
	struct input input;
	struct stored stored;
	struct plain plain;
	struct stillness stillness;
	struct block_source *whole; /* NULL if it can only be read in order */

	struct extent_set filled_gaps; /* in place of the header's, unless empty: see filling.h */

	bool has_table; /* that is sound */
	struct disk_table table;
	struct error no_table;	    /* why not */
	struct error table_warning; /* has a text if @table was read leniently instead */

	bool shortfall_is_known;
	enum shortfall shortfall;
	struct error missing;

	const struct disk_partition *partition; /* the one that was chosen, or NULL */
	struct partition_name partition_name;
	struct shape shape;
};

static inline bool is_shaped(const struct image *image)
{
	return image->shape.size_bytes;
}

/* Puts in the facts what the trailer of a stored image says, once that has been read. */
void image_note_trailer(struct image *image);

/* The image's source or, where it has none, what can be seen of the whole image's start. */
int image_glimpse(struct image *image, struct block_source **src, struct error *err);

#endif
