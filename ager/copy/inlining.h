/*
 * Small files whose contents lie in the metadata, and not in a block of their own. Reading one
 * takes no further seek, so a copy that differs from its source in this is no baseline for it.
 */
#ifndef AGER_COPY_INLINING_H
#define AGER_COPY_INLINING_H

#include "lib/base/error.h"

struct inlining {
	uint64_t nr_inline; /* names of regular files */
	/* The max_inline with which Btrfs would store the most files as these are stored. */
	uint32_t max_inline_bytes;
};

#define INLINING_BTRFS_DEFAULT_BYTES 2048

/* The files under @root must have been written back. */
int inlining_survey(struct inlining *inlining, const char *root, struct error *err);

#endif
