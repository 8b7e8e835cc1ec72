/* Inode flags as chattr sets them, project numbers, and XFS's hints to its allocator. */
#ifndef AGER_COPY_FLAGS_H
#define AGER_COPY_FLAGS_H

#include "ager/copy/pair.h"

/*
 * Sets what must be there while the copy is empty, or decides where its blocks go. *@inheritable
 * starts as false, and says whether a folder so far got anything that its entries would inherit.
 */
int flags_copy_early(const struct pair *pair, bool *inheritable, struct error *err);

/* Sets the rest, but for those that forbid changes, which it puts in *@seals for flags_seal(). */
int flags_copy_late(const struct pair *pair, uint32_t *seals, struct error *err);

/* Makes the copy immutable or append-only. It needs only the pair's to_fd and path. */
int flags_seal(const struct pair *pair, uint32_t seals, struct error *err);

/* As linkat(), but also into a folder that refuses the files of other projects. */
int flags_link_anyway(int from_dir_fd, const char *from, int to_dir_fd, const char *to);

#endif
