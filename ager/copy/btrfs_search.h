/* Asking a mounted Btrfs for items of its trees, which only root may do. */
#ifndef AGER_COPY_BTRFS_SEARCH_H
#define AGER_COPY_BTRFS_SEARCH_H

#include "lib/fs/btrfs/btrfs.h"

/*
 * Calls @fn for each item of @type that belongs to @objectid, in order. A @tree_id of 0 is the
 * subvolume that @fd is in. Fails with EPERM for anyone but root.
 */
int btrfs_search(int fd, uint64_t tree_id, uint64_t objectid, uint32_t type, item_fn *fn, void *ctx,
		 struct error *err);

#endif
