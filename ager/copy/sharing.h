/* Reflinks: blocks that files of the source share are written once, and cloned after that. */
#ifndef AGER_COPY_SHARING_H
#define AGER_COPY_SHARING_H

#include "ager/copy/file_map.h"
#include "ager/copy/revisit.h"

/* Where the copy holds each shared range that was met so far. All zeros is an empty one. */
struct sharing {
	void *holdings; /* a tsearch() tree, by address */
	struct path_list holders;
	bool probed, can_clone;
};

struct clone {
	struct extent range;
	size_t holder; /* which may be the same file */
	uint64_t holder_start_bytes;
};

/* All zeros is an empty one. */
struct clone_plan {
	struct clone *clones;
	size_t count, capacity;
	struct extent_set ranges; /* of them all */
};

/*
 * Lists what the still empty copy of @pair is to clone; the caller writes all the rest first. Where
 * the destination cannot clone, it lists nothing and records the loss.
 */
int sharing_plan(struct sharing *sharing, const struct pair *pair, const struct file_map *map,
		 struct clone_plan *plan, struct error *err);

/* Clones, and adds to @missed what the caller has to write after all. */
int sharing_clone(const struct sharing *sharing, const struct pair *pair,
		  const struct clone_plan *plan, struct extent_set *missed, struct error *err);

void clone_plan_free(struct clone_plan *plan);
void sharing_free(struct sharing *sharing);

#endif
