/* Where a file system keeps its journal, and the metadata that can be found without a survey. */
#ifndef LIB_FS_METADATA_H
#define LIB_FS_METADATA_H

#include "lib/dev/source.h"

/* All zeros is none. */
struct fs_metadata {
	struct extent_set journal;
	/* Superblocks, group headers, bitmaps, inode tables, and the chunks that hold trees. */
	struct extent_set tables;
};

/* Adds as much as it can find on @src: nothing, for a type that has no reader. */
void fs_find_metadata(struct block_source *src, struct fs_metadata *metadata);

/* The unzeroed_bytes of the file system on @src; 0 if it cannot be read. */
uint64_t fs_unzeroed_bytes(struct block_source *src);

void fs_metadata_free(struct fs_metadata *metadata);

#endif
