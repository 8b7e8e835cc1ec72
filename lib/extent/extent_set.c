#include "lib/extent/extent_set.h"

#include <inttypes.h>
#include <stdlib.h>

#include "lib/base/array.h"

/* A set operation, as the places whose bytes it keeps. */
enum region {
	ONLY_A = 1 << 1,
	ONLY_B = 1 << 2,
	BOTH = 1 << 3,
};

void extent_set_free(struct extent_set *set)
{
	free(set->extents);
	*set = (struct extent_set){ 0 };
}

size_t extent_set_find(const struct extent_set *set, uint64_t offset_bytes)
{
	size_t low = 0, high = set->count;

	if (offset_bytes >= extent_set_end(set))
		return high;
	while (low < high) {
		const size_t middle = low + (high - low) / 2;

		if (set->extents[middle].end_bytes > offset_bytes)
			high = middle;
		else
			low = middle + 1;
	}
	return low;
}

int extent_set_add(struct extent_set *set, uint64_t offset_bytes, uint64_t length_bytes,
		   struct error *err)
{
	struct extent added = { offset_bytes, offset_bytes + length_bytes };
	size_t first, last;

	if (!length_bytes)
		return 0;
	if (added.end_bytes < offset_bytes)
		return error_set(err, ERANGE, "%" PRIu64 " bytes at offset %" PRIu64 " pass 2^64",
				 length_bytes, offset_bytes);
	if (array_reserve(set->extents, set->capacity, set->count + 1, err))
		return -1;
	first = offset_bytes ? extent_set_find(set, offset_bytes - 1) : 0;
	for (last = first; last < set->count && set->extents[last].start_bytes <= added.end_bytes;
	     last++) {
		added.start_bytes = min_u64(added.start_bytes, set->extents[last].start_bytes);
		added.end_bytes = max_u64(added.end_bytes, set->extents[last].end_bytes);
	}
	if (last != first + 1 && last < set->count)
		memmove(&set->extents[first + 1], &set->extents[last],
			(set->count - last) * sizeof(added));
	set->extents[first] = added;
	set->count = set->count + 1 - (last - first);
	return 0;
}

int extent_set_add_moved(struct extent_set *set, const struct extent_set *from,
			 struct extent window, uint64_t to_bytes, struct error *err)
{
	for (size_t i = extent_set_find(from, window.start_bytes);
	     i < from->count && from->extents[i].start_bytes < window.end_bytes; i++) {
		const uint64_t start = max_u64(from->extents[i].start_bytes, window.start_bytes);
		const uint64_t end = min_u64(from->extents[i].end_bytes, window.end_bytes);

		if (extent_set_add(set, start - window.start_bytes + to_bytes, end - start, err))
			return -1;
	}
	return 0;
}

uint64_t extent_set_bytes(const struct extent_set *set)
{
	uint64_t bytes = 0;

	extent_set_for_each(e, set)
		bytes += extent_bytes(e);
	return bytes;
}

uint64_t extent_set_end(const struct extent_set *set)
{
	return set->count ? set->extents[set->count - 1].end_bytes : 0;
}

bool extent_set_covers(const struct extent_set *set, uint64_t offset_bytes, uint64_t length_bytes)
{
	const size_t i = extent_set_find(set, offset_bytes);

	return !length_bytes || (i < set->count && set->extents[i].start_bytes <= offset_bytes &&
				 range_fits(offset_bytes, length_bytes, set->extents[i].end_bytes));
}

bool extent_set_overlaps(const struct extent_set *set, uint64_t offset_bytes, uint64_t length_bytes)
{
	const size_t i = extent_set_find(set, offset_bytes);

	return i < set->count &&
	       max_u64(set->extents[i].start_bytes, offset_bytes) - offset_bytes < length_bytes;
}

/* Whether @at is in @set. Moves *@cursor up to it, and lowers *@edge to where that next changes. */
static bool locate(const struct extent_set *set, size_t *cursor, uint64_t at, uint64_t *edge)
{
	const struct extent *e;

	while (*cursor < set->count && set->extents[*cursor].end_bytes <= at)
		++*cursor;
	if (*cursor == set->count)
		return false;
	e = &set->extents[*cursor];
	*edge = min_u64(*edge, e->start_bytes <= at ? e->end_bytes : e->start_bytes);
	return e->start_bytes <= at;
}

static int combine(struct extent_set *out, const struct extent_set *a, const struct extent_set *b,
		   uint32_t kept_regions, struct error *err)
{
	struct extent_set result = { 0 };
	size_t cursor_a = 0, cursor_b = 0;

	for (uint64_t at = 0, edge; at != UINT64_MAX; at = edge) {
		uint32_t region;

		edge = UINT64_MAX;
		region = locate(a, &cursor_a, at, &edge) ? 1 : 0;
		region |= locate(b, &cursor_b, at, &edge) ? 2 : 0;
		if ((kept_regions >> region & 1) && extent_set_add(&result, at, edge - at, err)) {
			extent_set_free(&result);
			return -1;
		}
	}
	extent_set_free(out);
	*out = result;
	return 0;
}

int extent_set_union(struct extent_set *out, const struct extent_set *a, const struct extent_set *b,
		     struct error *err)
{
	return combine(out, a, b, ONLY_A | ONLY_B | BOTH, err);
}

int extent_set_intersect(struct extent_set *out, const struct extent_set *a,
			 const struct extent_set *b, struct error *err)
{
	return combine(out, a, b, BOTH, err);
}

int extent_set_subtract(struct extent_set *out, const struct extent_set *a,
			const struct extent_set *b, struct error *err)
{
	return combine(out, a, b, ONLY_A, err);
}

int extent_set_copy(struct extent_set *out, const struct extent_set *set, struct error *err)
{
	return combine(out, set, set, BOTH, err);
}

static int combine_with_prefix(struct extent_set *out, const struct extent_set *set,
			       uint64_t size_bytes, uint32_t kept_regions, struct error *err)
{
	struct extent all = { 0, size_bytes };
	const struct extent_set prefix = { .extents = &all, .count = size_bytes != 0 };

	return combine(out, set, &prefix, kept_regions, err);
}

int extent_set_invert(struct extent_set *out, const struct extent_set *set, uint64_t size_bytes,
		      struct error *err)
{
	return combine_with_prefix(out, set, size_bytes, ONLY_B, err);
}

int extent_set_clip(struct extent_set *out, const struct extent_set *set, uint64_t size_bytes,
		    struct error *err)
{
	return combine_with_prefix(out, set, size_bytes, BOTH, err);
}

static uint64_t round_up_saturating(uint64_t value, uint64_t unit)
{
	const uint64_t rounded = round_up_to(value, unit);

	return rounded < value ? UINT64_MAX : rounded;
}

void extent_set_widen(struct extent_set *set, uint64_t unit_bytes)
{
	size_t kept = 0;

	for (size_t i = 0; i < set->count; i++) {
		const struct extent wide = { round_down_to(set->extents[i].start_bytes, unit_bytes),
					     round_up_saturating(set->extents[i].end_bytes,
								 unit_bytes) };

		if (kept && set->extents[kept - 1].end_bytes >= wide.start_bytes)
			set->extents[kept - 1].end_bytes = wide.end_bytes;
		else
			set->extents[kept++] = wide;
	}
	set->count = kept;
}

void extent_set_narrow(struct extent_set *set, uint64_t unit_bytes)
{
	size_t kept = 0;

	for (size_t i = 0; i < set->count; i++) {
		const struct extent narrow = {
			round_up_saturating(set->extents[i].start_bytes, unit_bytes),
			round_down_to(set->extents[i].end_bytes, unit_bytes)
		};

		if (narrow.start_bytes < narrow.end_bytes)
			set->extents[kept++] = narrow;
	}
	set->count = kept;
}
