/* Telling a file's first name from its other hard links, during a walk. */
#ifndef LIB_TREE_LINK_SET_H
#define LIB_TREE_LINK_SET_H

#include <sys/stat.h>

#include "lib/base/u64_map.h"

/* All zeros is an empty set. */
struct link_set {
	struct u64_map devices;	 /* Btrfs numbers each subvolume's inodes apart */
	struct u64_map *bitmaps; /* for each device: a word for every 64 numbers in use */
	size_t nr_bitmaps;
	size_t capacity;
};

/* Returns 1 if the file was met before, 0 if not, or -1. Only files with links take memory. */
int link_set_meet(struct link_set *set, const struct stat *st, struct error *err);

/* The same without a stat, at the price of remembering every file. */
int link_set_meet_inode(struct link_set *set, dev_t devno, uint64_t inode, struct error *err);

void link_set_free(struct link_set *set);

#endif
