/* A stretch of a block source, such as a partition, as a source of its own. */
#ifndef LIB_DEV_SLICE_H
#define LIB_DEV_SLICE_H

#include "lib/dev/source.h"

/* @place lies within @whole, which must outlive the slice. @name is copied. It has no device. */
int source_slice(struct block_source **out, struct block_source *whole, struct extent place,
		 const char *name, struct error *err);

#endif
