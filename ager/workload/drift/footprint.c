#include "ager/workload/drift/footprint.h"

#include <stdlib.h>

static uint32_t length_of(struct block_range range)
{
	return range.end - range.start;
}

static bool lies_within(const struct piece *piece, struct block_range range)
{
	return piece->range.start >= range.start && piece->range.end <= range.end;
}

/* Most files have a piece or two, so the array keeps no spare room. */
static int insert(struct footprint *print, uint32_t at, struct piece piece, struct error *err)
{
	struct piece *pieces = reallocarray(print->pieces, print->nr_pieces + 1, sizeof(piece));

	if (!pieces)
		return error_no_memory(err);
	memmove(&pieces[at + 1], &pieces[at], (print->nr_pieces - at) * sizeof(piece));
	pieces[at] = piece;
	print->pieces = pieces;
	print->nr_pieces++;
	return 0;
}

static int split_at(struct footprint *print, uint32_t block, struct error *err)
{
	for (uint32_t i = 0; i < print->nr_pieces; i++) {
		struct piece tail = print->pieces[i];

		if (block <= tail.range.start || block >= tail.range.end)
			continue;
		tail.range.start = block;
		if (insert(print, i + 1, tail, err))
			return -1;
		print->pieces[i].range.end = block;
	}
	return 0;
}

/* Drops what lies in @range. With @written_in_place, unwritten blocks stay, and are counted there.
 */
static int vacate(struct footprint *print, struct block_range range, uint32_t *written_in_place,
		  struct error *err)
{
	uint32_t nr_kept = 0;

	if (split_at(print, range.start, err) || split_at(print, range.end, err))
		return -1;
	for (uint32_t i = 0; i < print->nr_pieces; i++) {
		struct piece piece = print->pieces[i];

		if (lies_within(&piece, range)) {
			if (!written_in_place || !piece.unwritten)
				continue;
			piece.unwritten = false;
			*written_in_place += length_of(piece.range);
		}
		print->pieces[nr_kept++] = piece;
	}
	print->nr_pieces = nr_kept;
	return 0;
}

static int add_extent(struct footprint *print, struct block_range range, uint32_t nr_blocks,
		      bool unwritten, struct error *err)
{
	const struct piece piece = { range, ++print->nr_extents_made, nr_blocks, unwritten };

	return nr_blocks ? insert(print, print->nr_pieces, piece, err) : 0;
}

int footprint_allocate(struct footprint *print, struct block_range range, bool unwritten,
		       struct error *err)
{
	return add_extent(print, range, length_of(range), unwritten, err);
}

int footprint_write(struct footprint *print, struct block_range range, bool copy_on_write,
		    struct error *err)
{
	uint32_t in_place = 0;

	if (vacate(print, range, copy_on_write ? &in_place : NULL, err))
		return -1;
	/* The blocks that moved may be several extents in truth. One stands for them all. */
	return add_extent(print, range, length_of(range) - in_place, false, err);
}

int footprint_cut(struct footprint *print, struct block_range range, struct error *err)
{
	return range.start < range.end ? vacate(print, range, NULL, err) : 0;
}

uint64_t footprint_blocks(const struct footprint *print, bool copy_on_write)
{
	uint64_t nr_blocks = 0;

	for (uint32_t i = 0; i < print->nr_pieces; i++) {
		const struct piece *piece = &print->pieces[i];

		if (!copy_on_write)
			nr_blocks += length_of(piece->range);
		else if (!i || piece->extent_id != piece[-1].extent_id)
			nr_blocks += piece->extent_blocks;
	}
	return nr_blocks;
}

void footprint_free(struct footprint *print)
{
	free(print->pieces);
	*print = (struct footprint){ 0 };
}
