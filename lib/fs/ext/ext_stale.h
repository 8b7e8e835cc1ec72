/* The parts of ext's tables that are never read, and hold whatever the disk held before. */
#ifndef LIB_FS_EXT_EXT_STALE_H
#define LIB_FS_EXT_EXT_STALE_H

#include "lib/fs/ext/ext.h"

/* Adds them to @survey, and the metadata that is in no table and no inode. */
int ext_survey_stale(struct ext *ext, struct survey *survey, struct error *err);

/* Adds the inodes of @group from index @first up to @end, which are not in use. */
int ext_survey_unused_inodes(struct ext *ext, dgrp_t group, uint32_t first, uint32_t end,
			     struct survey *survey, struct error *err);

#endif
