/* Memory for a large table that is read at random. */
#ifndef AGER_WORKLOAD_PROFILE_TABLE_ALLOC_H
#define AGER_WORKLOAD_PROFILE_TABLE_ALLOC_H

#include <stdlib.h>
#include <sys/mman.h>

#include "lib/base/util.h"

#define HUGE_PAGE_BYTES (2 * MIB)

/* As calloc(), but on huge pages where the kernel has them: it spares misses of the TLB. */
static inline void *table_alloc(size_t count, size_t item_bytes)
{
	char *table = calloc(count, item_bytes);
	const size_t skipped_bytes = -(uintptr_t)table % HUGE_PAGE_BYTES;

	if (table && count * item_bytes > skipped_bytes)
		madvise(table + skipped_bytes, count * item_bytes - skipped_bytes, MADV_HUGEPAGE);
	return table;
}

#endif
