/* The table of a device-mapper device: which of its sectors lie where. Reading it needs root. */
#ifndef LIB_DEV_STACK_DM_TABLE_H
#define LIB_DEV_STACK_DM_TABLE_H

#include <sys/types.h>

#include "lib/extent/extent_set.h"

struct dm_segment {
	struct extent range;
	dev_t onto; /* for a linear one; otherwise 0 */
	uint64_t onto_bytes;
};

/* All zeros is an empty one. */
struct dm_table {
	struct dm_segment *segments;
	size_t count;
	bool is_linear;	    /* every segment is */
	bool is_one_to_one; /* each sector written is one sector written beneath, and no more */
	bool has_copies;
	uint64_t digest;
};

int dm_table_read(struct dm_table *table, dev_t devno, struct error *err);
void dm_table_free(struct dm_table *table);

#endif
