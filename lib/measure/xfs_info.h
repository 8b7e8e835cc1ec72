/* The output of xfs_info or mkfs.xfs, which a mail program may have wrapped at any space. */
#ifndef LIB_MEASURE_XFS_INFO_H
#define LIB_MEASURE_XFS_INFO_H

#include "lib/measure/geometry.h"

enum xfs_info_key {
	INFO_BLOCK_BYTES = NR_GEOMETRY_KEYS, /* after those of the geometry, in xfs_info's units */
	INFO_BLOCKS,
	INFO_GROUPS,
	INFO_SECTOR_BYTES,
	INFO_REALTIME_BLOCKS,
	NR_INFO_KEYS,
};

/* All zeros is one of which no line was seen. */
struct xfs_info {
	const char *section; /* that the last line was in, or NULL */
	uint64_t values[NR_INFO_KEYS];
	bool is_known[NR_INFO_KEYS];
	bool has_changed; /* a figure came twice, and differed; the later one counts */
};

/* Takes in what @line has. Each figure is under @limit. */
int xfs_info_read(struct xfs_info *info, const char *line, uint64_t limit, struct error *err);

void xfs_info_to_geometry(const struct xfs_info *info, uint64_t block_bytes,
			  struct geometry *geometry);

#endif
