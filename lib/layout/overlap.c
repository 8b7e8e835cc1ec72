#include "lib/layout/overlap.h"

#include "lib/base/array.h"

void shared_list_add(struct shared_list *list, struct shared_extent extent)
{
	struct error ignored;

	if (array_reserve(list->extents, list->capacity, list->count + 1, &ignored))
		list->lacks_memory = true;
	else
		list->extents[list->count++] = extent;
}

int overlap_take(struct overlap *overlap, struct shared_list *list, struct error *err)
{
	if (list->lacks_memory)
		return error_no_memory(err);
	for (size_t i = 0; i < list->count; i++) {
		const struct shared_extent *extent = &list->extents[i];

		overlap->spans_devices |= overlap->bytes && extent->device != overlap->device;
		overlap->device = extent->device;
		overlap->bytes += extent->length_bytes;
		if (extent_pile_add(&overlap->blocks, extent->offset_bytes, extent->length_bytes,
				    err))
			return -1;
	}
	list->count = 0;
	return 0;
}

int overlap_finish(struct overlap *overlap, uint64_t *bytes, struct error *err)
{
	struct extent_set distinct = { 0 };
	int ret;

	if (overlap->spans_devices)
		return 0;
	ret = extent_pile_drain(&overlap->blocks, &distinct, err);
	if (ret == 0)
		*bytes = overlap->bytes - extent_set_bytes(&distinct);
	extent_set_free(&distinct);
	return ret ? -1 : 1;
}

void overlap_free(struct overlap *overlap)
{
	extent_pile_free(&overlap->blocks);
}
