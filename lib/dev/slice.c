#include "lib/dev/slice.h"

#include <stdlib.h>

struct slice {
	struct block_source source;
	struct block_source *whole;
	struct extent place;
	char name[];
};

static struct slice *of(struct block_source *src)
{
	return container_of(src, struct slice, source);
}

static int slice_read(struct block_source *src, void *buf, size_t length_bytes,
		      uint64_t offset_bytes, struct error *err)
{
	return source_read(of(src)->whole, buf, length_bytes,
			   of(src)->place.start_bytes + offset_bytes, err);
}

static int slice_populated(struct block_source *src, struct extent_set *ranges, struct error *err)
{
	struct extent_set all = { 0 };
	const bool failed = source_populated(of(src)->whole, &all, err) ||
			    extent_set_add_moved(ranges, &all, of(src)->place, 0, err);

	extent_set_free(&all);
	return failed ? -1 : 0;
}

static uint64_t slice_next_data(struct block_source *src, uint64_t offset_bytes)
{
	const uint64_t start = of(src)->place.start_bytes;

	return source_next_data(of(src)->whole, start + offset_bytes) - start;
}

static void slice_close(struct block_source *src)
{
	free(of(src));
}

static const struct block_source_ops slice_ops = {
	.read = slice_read,
	.populated = slice_populated,
	.close = slice_close,
	.next_data = slice_next_data,
};

int source_slice(struct block_source **out, struct block_source *whole, struct extent place,
		 const char *name, struct error *err)
{
	const size_t name_bytes = strlen(name) + 1;
	struct slice *slice = malloc(sizeof(*slice) + name_bytes);

	if (!slice)
		return error_no_memory(err);
	slice->source =
		(struct block_source){ &slice_ops, slice->name, extent_bytes(&place), NULL };
	slice->whole = whole;
	slice->place = place;
	memcpy(slice->name, name, name_bytes);
	*out = &slice->source;
	return 0;
}
