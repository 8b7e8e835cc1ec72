/*
 * Allocating chosen blocks on XFS. It keeps a reserve in each allocation group, which is free space
 * that no file gets, and lies wherever the allocator looked last. So after the ballast, and again
 * after the files, some ranges are free that should not be; these files take exactly those.
 */
#ifndef AGER_LIKE_ANCHORS_H
#define AGER_LIKE_ANCHORS_H

#include "ager/like/tenants.h"

/* Each file goes along its group once, and taking blocks moves a few of XFS's own. */
#define ANCHOR_ROUNDS 3

struct anchor {
	struct spare_name name; /* empty if the group has none */
	uint64_t start_bytes;	/* on the device, of its first block */
};

/* All zeros is none. */
struct anchors {
	uint64_t group_bytes;
	uint32_t nr_groups;
	struct anchor *files; /* ANCHOR_ROUNDS for each group */
};

/* Makes files of one block at the start of each group. The file system must be empty. */
int anchors_cast(struct anchors *anchors, struct site *site, struct tenants *tenants,
		 struct error *err);

/* Adds to the files of @round as much of @ranges, which are free, as XFS will give. */
int anchors_take(const struct anchors *anchors, struct site *site, uint32_t round,
		 const struct extent_set *ranges, struct error *err);

/* Gives back what the files of @round took. */
int anchors_release(const struct anchors *anchors, struct site *site, uint32_t round,
		    struct error *err);

void anchors_free(struct anchors *anchors);

#endif
