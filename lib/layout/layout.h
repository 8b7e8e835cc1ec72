/* How one file lies on its device, worked out from its extents. */
#ifndef LIB_LAYOUT_LAYOUT_H
#define LIB_LAYOUT_LAYOUT_H

#include <linux/fiemap.h>

#include "lib/frag/histogram.h"

struct file_layout {
	uint64_t extents; /* as filefrag counts them */
	uint64_t blocks;
	uint64_t jumps; /* blocks that do not directly follow the file's previous block */
	uint64_t start_bytes, end_bytes; /* on the device: of its first block, and of its last */
	uint64_t unwritten_bytes;
	bool is_inline;	    /* its data is in the metadata: one extent, but no block */
	bool is_compressed; /* FIEMAP gives such an extent's start, but not its length on disk */
	bool is_pending;    /* some of it has no place yet (delayed allocation) */
};

/* Set the first three, and leave the rest zero. */
struct layout_builder {
	struct file_layout *layout; /* all zeros to begin with */
	struct histogram *extent_sizes;
	uint32_t block_bytes;
	uint64_t run_bytes; /* of the extent that is being merged */
	uint64_t last_logical_end;
};

/* A file_extent_fn whose @ctx is a struct layout_builder. Call layout_finish() after the last. */
void layout_add(void *ctx, const struct fiemap_extent *extent);
void layout_finish(struct layout_builder *builder);

#endif
