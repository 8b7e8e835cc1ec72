/*
 * Keeping a file compressed, which a mount option may have done to the source. From Btrfs to Btrfs,
 * extents that a fresh write would give are carried over as they are, so they keep their level.
 * Crumbs that a history of small writes left are compressed anew.
 */
#ifndef AGER_COPY_PACKER_H
#define AGER_COPY_PACKER_H

#include "ager/copy/file_map.h"

/* For one pass through a file, in ascending order. Set the first two, and leave the rest zero. */
struct packer {
	const struct pair *pair;
	const struct file_map *map;
	size_t next;	    /* in the map's packed ranges */
	bool has_pending;   /* plain writes that have no place yet */
	bool has_rewritten; /* a compressed range went by plain writes */
	bool can_shrink;    /* and was long enough to gain */
	bool has_property;  /* the copy is told to compress, for that */
};

/*
 * Carries over the extents at the start of @rest, and moves that start past them. Then sets
 * *@plain_end_bytes to where the caller is to write up to, plainly, before it calls again.
 */
int packer_advance(struct packer *packer, struct extent *rest, uint64_t *plain_end_bytes,
		   struct error *err);

/* Once all is written. Leaves no setting behind, and records the loss if compression failed. */
int packer_finish(struct packer *packer, struct error *err);

#endif
