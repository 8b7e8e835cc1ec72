/*
 * What the installed mkfs.xfs makes when it is given no options. That depends on its version, and
 * on a solid-state device on the number of processors, so it is asked and not modelled.
 */
#ifndef AGER_TARGET_XFS_DEFAULTS_H
#define AGER_TARGET_XFS_DEFAULTS_H

#include "lib/base/util.h"

struct xfs_defaults {
	uint64_t log_bytes;
	bool has_reverse_map;
};

/*
 * Writes nothing, and needs no root. False, with @defaults unchanged, if there is no mkfs.xfs or it
 * refuses the size.
 */
bool xfs_defaults_ask(struct xfs_defaults *defaults, uint64_t size_bytes, bool rotational);

#endif
