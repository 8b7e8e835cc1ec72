/* A stored image as a block source, with a cache of frames for readers that go block by block. */
#ifndef LIB_IMAGE_READ_STORED_SOURCE_H
#define LIB_IMAGE_READ_STORED_SOURCE_H

#include "lib/dev/source.h"
#include "lib/image/read/decoder.h"

/* @stored is a file, not a pipe, and must outlive the source. */
int stored_source_open(struct block_source **out, const struct stored *stored, struct error *err);

#endif
