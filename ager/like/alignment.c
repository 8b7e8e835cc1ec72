#include "ager/like/alignment.h"

#include <stdlib.h>

#include "lib/frag/free_summary.h"

/* The most that ext4 asks for at once, for a file that is being written. */
#define MAX_UNIT_BYTES (8 * MIB)
#define MAX_PUSHED 4096

struct aligner {
	const struct alignment *alignment;
	struct extent_set *holes;
	const struct extent_set *room;
	bool *is_pinned;
	uint64_t aligned_bytes;
};

static uint64_t aligned_in(const struct extent *hole)
{
	return free_aligned_2m_bytes(hole->start_bytes, extent_bytes(hole));
}

/* The used space that the hole can give up on one side, and whether the stretch ends there. */
static uint64_t leeway_of(const struct aligner *aligner, size_t index, bool up, bool *is_last)
{
	const struct extent_set *holes = aligner->holes, *room = aligner->room;
	const struct extent *hole = &holes->extents[index];
	const struct extent *stretch = &room->extents[extent_set_find(room, hole->start_bytes)];

	*is_last = up ? index + 1 == holes->count || hole[1].start_bytes >= stretch->end_bytes :
			!index || hole[-1].end_bytes <= stretch->start_bytes;
	if (*is_last)
		return up ? stretch->end_bytes - hole->end_bytes :
			    hole->start_bytes - stretch->start_bytes;
	return (up ? hole[1].start_bytes - hole->end_bytes :
		     hole->start_bytes - hole[-1].end_bytes) -
	       aligner->alignment->block_bytes;
}

/* Whether the hole and those that it pushes along can move; with @moves, they do. */
static bool shift(struct aligner *aligner, size_t index, bool up, uint64_t bytes, bool moves)
{
	for (size_t count = 0; bytes; count++, index = up ? index + 1 : index - 1) {
		struct extent *hole = &aligner->holes->extents[index];
		bool is_last;
		const uint64_t leeway = leeway_of(aligner, index, up, &is_last);

		if (aligner->is_pinned[index] || count == MAX_PUSHED || (is_last && leeway < bytes))
			return false;
		if (moves) {
			aligner->aligned_bytes -= aligned_in(hole);
			hole->start_bytes += up ? bytes : -bytes;
			hole->end_bytes += up ? bytes : -bytes;
			aligner->aligned_bytes += aligned_in(hole);
		}
		bytes -= min_u64(bytes, leeway);
	}
	return true;
}

static bool try_shift(struct aligner *aligner, size_t index, bool up, uint64_t bytes)
{
	return bytes <= aligner->alignment->max_shift_bytes &&
	       shift(aligner, index, up, bytes, false) && shift(aligner, index, up, bytes, true);
}

/* Makes the hole hold as many aligned units as its length can. */
static bool align(struct aligner *aligner, size_t index, uint64_t unit_bytes)
{
	const struct extent *hole = &aligner->holes->extents[index];
	const uint64_t down_bytes = hole->start_bytes % unit_bytes;
	const uint64_t head_bytes = (unit_bytes - down_bytes) % unit_bytes;
	const uint64_t up_bytes = head_bytes - min_u64(head_bytes, extent_bytes(hole) % unit_bytes);
	const bool up = up_bytes < down_bytes;

	return try_shift(aligner, index, up, up ? up_bytes : down_bytes) ||
	       try_shift(aligner, index, !up, up ? down_bytes : up_bytes);
}

int alignment_apply(const struct alignment *alignment, struct extent_set *holes,
		    const struct extent_set *room, struct error *err)
{
	const double goal_bytes = alignment->share * (double)extent_set_bytes(holes);
	struct aligner aligner = { alignment, holes, room, calloc(holes->count + 1, sizeof(bool)),
				   0 };

	if (!aligner.is_pinned)
		return error_no_memory(err);
	extent_set_for_each(hole, holes)
		aligner.aligned_bytes += aligned_in(hole);
	for (uint64_t unit_bytes = MAX_UNIT_BYTES; unit_bytes >= HUGE_RUN_BYTES; unit_bytes /= 2)
		for (size_t i = 0; i < holes->count && (double)aligner.aligned_bytes < goal_bytes;
		     i++)
			if (!aligner.is_pinned[i] && extent_bytes(&holes->extents[i]) >= unit_bytes)
				aligner.is_pinned[i] = align(&aligner, i, unit_bytes);
	free(aligner.is_pinned);
	return 0;
}
