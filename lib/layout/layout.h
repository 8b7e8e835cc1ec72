/* How one file lies on its device, worked out from its extents. */
#ifndef LIB_LAYOUT_LAYOUT_H
#define LIB_LAYOUT_LAYOUT_H

#include <linux/fiemap.h>

#include "lib/frag/histogram.h"
#include "lib/layout/overlap.h"

struct file_layout {
	uint64_t extents;	/* as filefrag counts them */
	uint64_t blocks, bytes; /* on the device */
	uint64_t jumps;		/* blocks that do not directly follow the file's previous block */
	uint64_t device; /* any number; places compare only between files that have the same */
	uint64_t start_bytes, end_bytes; /* on the device: of its first block, and of its last */
	uint64_t unwritten_bytes;
	uint64_t pending_bytes; /* with no place yet: delayed allocation, or fallocate on F2FS */
	bool is_inline;		/* its data is in the metadata: one extent, but no block */
	bool is_compressed;
	bool is_unsized;   /* FIEMAP gave a compressed extent's start, but not its length on disk */
	bool is_realtime;  /* in the realtime section of an XFS */
	bool lacks_fiemap; /* in a layer of an overlay that does not tell where files lie */
};

/* Set the first five members, and leave the rest zero. */
struct layout_builder {
	struct file_layout *layout; /* with no extent to begin with */
	struct histogram *extent_sizes;
	struct shared_list *shared; /* gets the extents that are flagged as shared */
	uint32_t block_bytes;
	bool has_smaller_blocks; /* perhaps, as a layer of an overlay may */
	uint64_t run_bytes;	 /* of the extent that is being merged */
	uint64_t last_logical_end;
};

/* A file_extent_fn whose @ctx is a struct layout_builder. Call layout_finish() after the last. */
void layout_add(void *ctx, const struct fiemap_extent *extent);
/* The same for a compressed @extent that is known to take @disk_bytes. */
void layout_add_compressed(struct layout_builder *builder, const struct fiemap_extent *extent,
			   uint64_t disk_bytes);
void layout_finish(struct layout_builder *builder);

#endif
