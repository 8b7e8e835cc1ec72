/* How many of the files' bytes are in blocks that reflinks or snapshots make count again. */
#ifndef LIB_LAYOUT_OVERLAP_H
#define LIB_LAYOUT_OVERLAP_H

#include "lib/extent/extent_pile.h"

struct shared_extent {
	uint64_t device; /* as in struct file_layout */
	uint64_t offset_bytes, length_bytes;
};

/* The extents that one thread has met, and that may be shared. All zeros is none. */
struct shared_list {
	struct shared_extent *extents; /* the caller's to free */
	size_t count, capacity;
	bool lacks_memory;
};

/* A failure shows when the list is taken. */
void shared_list_add(struct shared_list *list, struct shared_extent extent);

/* All zeros is that of no files. */
struct overlap {
	struct extent_pile blocks;
	uint64_t bytes; /* of all the extents, overlaps and all */
	uint64_t device;
	bool spans_devices;
};

/* Counts the extents in @list, and empties it. */
int overlap_take(struct overlap *overlap, struct shared_list *list, struct error *err);

/*
 * Sets *@bytes to what the extents have beyond their distinct blocks, and returns 1. Returns 0 if
 * they are on several devices, which may or may not be one file system; or -1.
 */
int overlap_finish(struct overlap *overlap, uint64_t *bytes, struct error *err);

void overlap_free(struct overlap *overlap);

#endif
