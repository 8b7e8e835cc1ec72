/*
 * The two changes that are made to an unmounted file system, both for hollow files. Neither moves,
 * frees or allocates a block. @dev is what the source of @fs reads, open for writing. Both fail
 * with ENOTSUP, having changed nothing, for a file system in doubt; after any other failure, a stop
 * signal included, it may be damaged.
 */
#ifndef LIB_FS_EDIT_H
#define LIB_FS_EDIT_H

#include "lib/base/progress.h"
#include "lib/fs/fs.h"

/* Whether fs_mark_written() serves the type that libblkid calls @name. */
bool fs_can_mark_written(const char *name);

/*
 * Marks unwritten extents as written, so that they read as whatever the device holds. @ranges are
 * all the extents of some files, which have none that is written, shared or past their end.
 */
int fs_mark_written(struct fs *fs, const struct device *dev, const struct extent_set *ranges,
		    struct progress *progress, struct error *err);

/* Gives @ranges, which hold files' contents, the checksums of zeros wherever they have any. */
int fs_zero_checksums(struct fs *fs, const struct device *dev, const struct extent_set *ranges,
		      struct error *err);

#endif
