/* How large a file system says that it is, for the types that have no reader too. */
#ifndef LIB_FS_STATED_SIZE_H
#define LIB_FS_STATED_SIZE_H

#include "lib/dev/probe.h"

/*
 * The size that the superblock of @src gives, which @probe has identified; or 0 if that cannot be
 * told. Only the first 2 MiB of @src need be right.
 */
uint64_t stated_size_of(struct block_source *src, const struct probe *probe);

/* Fails, with EUCLEAN, only if that is more than @src has. */
int stated_size_check(struct block_source *src, struct error *err);

#endif
