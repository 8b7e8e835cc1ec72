#include "lib/image/apply/merge.h"

#include <sys/stat.h>

#include "lib/image/chunk/chunk.h"

/* On a quick device, joining fewer would write more for no gain that could be measured. */
#define LEAST_THICK 8U
#define LEAST_IN_ZEROS 16U

static void replace(struct extent_set *ranges, struct extent_set *merged, int ret)
{
	extent_set_free(ret ? merged : ranges);
	if (!ret)
		*ranges = *merged;
}

/* Adds the ranges from @first up to @end, each or as one. */
static int add_ranges(struct extent_set *out, const struct extent *first, const struct extent *end,
		      bool as_one, struct error *err)
{
	if (as_one)
		return extent_set_add(out, first->start_bytes,
				      end[-1].end_bytes - first->start_bytes, err);
	for (; first < end; first++)
		if (extent_set_add(out, first->start_bytes, extent_bytes(first), err))
			return -1;
	return 0;
}

int merge_thick_ranges(struct extent_set *ranges, uint64_t request_bytes, struct error *err)
{
	const size_t least = request_bytes > QUICK_REQUEST_BYTES ? 2 : LEAST_THICK;
	const struct extent *all = ranges->extents;
	struct extent_set merged = { 0 };
	int ret = 0;

	for (size_t first = 0, end; first < ranges->count && !ret; first = end) {
		const uint64_t boundary = chunk_boundary_after(all[first].start_bytes);
		uint64_t between_bytes = 0;

		for (end = first + 1; end < ranges->count && all[end].start_bytes < boundary; end++)
			between_bytes += all[end].start_bytes - all[end - 1].end_bytes;
		ret = add_ranges(&merged, all + first, all + end,
				 end - first >= least &&
					 between_bytes <= (end - first - 1) * request_bytes,
				 err);
	}
	replace(ranges, &merged, ret);
	return ret;
}

/* About how much a whole restore writes as data. */
static uint64_t data_bytes_of(struct image *image)
{
	const struct device *raw = image_whole_source(image)->device;
	struct stat st;

	if (!raw)
		return image_facts(image)->data_bytes;
	if (raw->is_block || fstat(raw->fd, &st))
		return raw->size_bytes;
	return (uint64_t)st.st_blocks * KERNEL_SECTOR_BYTES;
}

double merge_share_of_restore(const struct extent_set *ranges, struct image *image,
			      uint64_t request_bytes)
{
	return (double)(ranges->count * request_bytes + extent_set_bytes(ranges)) /
	       (double)max_u64(data_bytes_of(image), 1);
}

/* Of the run of zeros, if any, that @offset_bytes is in. */
static uint64_t end_of_zeros(struct image *image, uint64_t offset_bytes)
{
	const struct extent_set *gaps = image_gaps(image);

	if (extent_set_covers(gaps, offset_bytes, 1))
		offset_bytes = gaps->extents[extent_set_find(gaps, offset_bytes)].end_bytes;
	return source_next_data(image_source(image), offset_bytes);
}

int merge_across_zeros(struct extent_set *ranges, struct image *image, struct error *err)
{
	const struct extent *all = ranges->extents;
	struct extent_set merged = { 0 };
	int ret = 0;

	for (size_t first = 0, end; first < ranges->count && !ret; first = end) {
		const uint64_t zeros_end = end_of_zeros(image, all[first].start_bytes);
		bool joins;

		end = extent_set_find(ranges, zeros_end);
		joins = end >= first + LEAST_IN_ZEROS;
		if (!joins)
			end = min_u64(first + LEAST_IN_ZEROS, ranges->count);
		ret = add_ranges(&merged, all + first, all + end, joins, err);
	}
	replace(ranges, &merged, ret);
	return ret;
}
