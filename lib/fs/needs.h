/*
 * What an image needs besides its own bytes in order to work. Only superblocks and tables are read,
 * so this holds for a file system that is dirty, or has features that lib/fs cannot read.
 */
#ifndef LIB_FS_NEEDS_H
#define LIB_FS_NEEDS_H

#include "lib/dev/source.h"

/*
 * Fails with EMEDIUMTYPE, naming both sizes, if the file system or partition table on @src cannot
 * work on the sectors of the block device @dev. @src may be longer unless @size_is_known.
 */
int needs_check_sector_size(struct block_source *src, bool size_is_known, const struct device *dev,
			    struct error *err);

/* Fails with EXDEV, saying what is elsewhere, if its file system lives on other devices too. */
int needs_check_one_device(struct block_source *src, struct error *err);

#endif
