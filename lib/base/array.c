#include "lib/base/array.h"

#include <stdlib.h>

int array_grow(void *array_ptr, size_t *capacity, size_t needed, size_t item_bytes,
	       struct error *err)
{
	const size_t count = (size_t)max_u64(max_u64(needed, 8), *capacity + *capacity / 2);
	void *items;

	memcpy(&items, array_ptr, sizeof(items));
	items = reallocarray(items, count, item_bytes);
	if (!items)
		return error_no_memory(err);
	memcpy(array_ptr, &items, sizeof(items));
	*capacity = count;
	return 0;
}
