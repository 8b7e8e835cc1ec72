#include "lib/image/filling.h"

#include <stdlib.h>

#include "lib/dev/slice.h"
#include "lib/fs/fs.h"
#include "lib/image/lineage.h"
#include "lib/image/opened.h"

#define PIECE_BYTES MIB

/* Of a partition that fell back, the contents were stored, and must not be filled over. */
static int check_zeros(struct block_source *src, const struct extent_set *ranges, bool *are_zeros,
		       struct error *err)
{
	uint8_t *buf = device_buffer(PIECE_BYTES);
	struct extent_set stored = { 0 };
	bool failed = (!buf && error_no_memory(err)) || source_populated(src, &stored, err) ||
		      extent_set_intersect(&stored, &stored, ranges, err);

	*are_zeros = true;
	extent_set_for_each(e, &stored) {
		for (uint64_t at = e->start_bytes; at < e->end_bytes && *are_zeros && !failed;
		     at += PIECE_BYTES) {
			const size_t length_bytes = min_u64(e->end_bytes - at, PIECE_BYTES);

			failed = source_read(src, buf, length_bytes, at, err);
			*are_zeros = !failed && is_all_zero(buf, length_bytes);
		}
	}
	extent_set_free(&stored);
	free(buf);
	return failed ? -1 : 0;
}

static int add_contents(struct image *image, struct extent place, struct error *err)
{
	struct extent_set contents = { 0 }, moved = { 0 };
	struct block_source *src;
	struct fs *fs = NULL;
	bool are_zeros = false;
	int ret = 0;

	if (source_slice(&src, image->whole, place, image->facts.name, err))
		return -1;
	if (fs_open(&fs, src, err) || fs_find_file_data(fs, &contents, err))
		ret = err->code == ENOTSUP || err->code == EUCLEAN ? 0 : -1;
	else
		ret = check_zeros(src, &contents, &are_zeros, err);
	if (are_zeros && !ret &&
	    (extent_set_add_moved(&moved, &contents, (struct extent){ 0, src->size_bytes },
				  place.start_bytes, err) ||
	     extent_set_union(&image->filled_gaps, image_whole_gaps(image), &moved, err)))
		ret = -1;
	extent_set_free(&contents);
	extent_set_free(&moved);
	fs_close(fs);
	source_close(src);
	return ret;
}

int image_prepare_gaps(struct image *image, enum gap_policy policy, struct error *err)
{
	if (policy != GAPS_FILL || !image->whole ||
	    !lineage_keeps_metadata(image_provenance(image)))
		return 0;
	if (!image->has_table)
		return add_contents(image, (struct extent){ 0, image->whole->size_bytes }, err);
	disk_table_for_each(p, &image->table)
		if (!p->is_extended && add_contents(image, p->place, err))
			return -1;
	return 0;
}

uint64_t image_filled_bytes(const struct image *image)
{
	return extent_set_bytes(image_whole_gaps(image)) - image->facts.gap_bytes;
}
