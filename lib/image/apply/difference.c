#include "lib/image/apply/difference.h"

#include <stdatomic.h>
#include <xxhash.h>

#include "lib/base/stop.h"
#include "lib/image/fit.h"
#include "lib/image/read/decoder.h"
#include "lib/image/read/image_walk.h"
#include "lib/image/chunk/ranges.h"
#include "lib/image/apply/patch.h"

/* Goes through a stored image's frames in ascending order, and reads none of them. */
struct cursor {
	struct decoder *decoder;
	const struct frame *frame;
};

static int advance(struct cursor *cursor, uint64_t offset_bytes, struct error *err)
{
	const struct frame_list *map = &cursor->decoder->map;

	if (!cursor->frame || offset_bytes >= map->span.end_bytes) {
		if (stop_check(err) || decoder_seek(cursor->decoder, offset_bytes, err))
			return -1;
		cursor->frame = map->frames;
	}
	while (cursor->frame->span.end_bytes <= offset_bytes)
		cursor->frame++;
	return 0;
}

static bool are_alike(const struct frame *a, const struct frame *b)
{
	if (a->is_zero || b->is_zero)
		return a->is_zero && b->is_zero;
	return a->span.start_bytes == b->span.start_bytes &&
	       a->span.end_bytes == b->span.end_bytes && a->stored_bytes == b->stored_bytes &&
	       a->checksum == b->checksum;
}

static int add_unlike_frames(const struct stored *a, const struct stored *b, uint64_t size_bytes,
			     struct extent_set *suspects, struct error *err)
{
	struct cursor left = { 0 }, right = { 0 };
	bool failed = decoder_new(&left.decoder, a, err) || decoder_new(&right.decoder, b, err);

	for (uint64_t at = 0, end; at < size_bytes && !failed; at = end) {
		failed = advance(&left, at, err) || advance(&right, at, err);
		if (failed)
			break;
		end = extent_overlap(left.frame->span, right.frame->span).end_bytes;
		failed = !are_alike(left.frame, right.frame) &&
			 extent_set_add(suspects, at, end - at, err);
	}
	decoder_free(left.decoder);
	decoder_free(right.decoder);
	return failed ? -1 : 0;
}

/* Where a GPT was moved, the frames do not tell what the device holds. */
static int add_suspects(struct image *a, struct image *b, struct extent_set *suspects,
			struct error *err)
{
	const uint64_t stored_bytes =
		min_u64(image_facts(a)->original_bytes, image_facts(b)->original_bytes);

	if (!image_stored(a) || !image_stored(b))
		return image_add_extents(a, suspects, err);
	if (add_unlike_frames(image_stored(a), image_stored(b), stored_bytes, suspects, err) ||
	    image_add_changes(a, suspects, err))
		return -1;
	return image_add_changes(b, suspects, err);
}

/*
 * Unlike checksums prove little: the frames may differ in one block, or only in their level of
 * compression. Reading them once spares writing them at every switch.
 */
static int add_contents(struct image *a, struct image *b, const struct extent_set *common,
			const struct restore_options *options, struct extent_set *differing,
			struct error *err)
{
	struct restore_options as_stored = *options;
	struct extent_set suspects = { 0 };
	bool failed;

	as_stored.gaps = GAPS_ZERO;
	failed = add_suspects(a, b, &suspects, err) ||
		 extent_set_intersect(&suspects, &suspects, common, err) ||
		 image_compare_source(a, image_source(b), &suspects, &as_stored, differing, err);
	extent_set_free(&suspects);
	return failed ? -1 : 0;
}

static int add_unshared(const struct extent_set *a, const struct extent_set *b,
			struct extent_set *differing, struct error *err)
{
	struct extent_set either = { 0 }, both = { 0 };
	const bool failed = extent_set_union(&either, a, b, err) ||
			    extent_set_intersect(&both, a, b, err) ||
			    extent_set_subtract(&either, &either, &both, err) ||
			    extent_set_union(differing, differing, &either, err);

	extent_set_free(&either);
	extent_set_free(&both);
	return failed ? -1 : 0;
}

int image_difference(struct image *a, struct image *b, const struct restore_options *options,
		     struct extent_set *differing, struct error *err)
{
	struct extent_set of_a = { 0 }, of_b = { 0 }, common = { 0 };
	const bool failed = image_add_extents(a, &of_a, err) || image_add_extents(b, &of_b, err) ||
			    extent_set_intersect(&common, &of_a, &of_b, err) ||
			    add_contents(a, b, &common, options, differing, err) ||
			    add_unshared(&of_a, &of_b, differing, err);

	extent_set_free(&of_a);
	extent_set_free(&of_b);
	extent_set_free(&common);
	if (failed)
		return -1;
	/* Both images read as zeros in a gap, but a device holds fill or leftovers there. */
	return options->gaps == GAPS_ZERO ?
		       0 :
		       add_unshared(image_gaps(a), image_gaps(b), differing, err);
}

/* A sum over the blocks that are not zeros, so that neither holes nor threads can change it. */
static int digest_patch(void *ctx, uint32_t worker, struct patch *patch, struct error *err)
{
	atomic_uint_fast64_t *total = ctx;
	uint64_t sum = 0;

	(void)worker;
	(void)err;
	extent_set_for_each(e, &patch->content.data) {
		for (uint64_t at = e->start_bytes, end; at < e->end_bytes; at = end) {
			end = min_u64(round_up_to(at + 1, PATCH_BLOCK_BYTES), e->end_bytes);
			sum += XXH64(chunk_at(&patch->content, at), end - at, at);
		}
	}
	*total += sum;
	return 0;
}

int image_digest(struct image *image, const struct restore_options *options, uint64_t *digest,
		 struct error *err)
{
	atomic_uint_fast64_t total = image_facts(image)->size_bytes;
	const struct patch_walk walk = { .options = options, .visit = digest_patch, .ctx = &total };

	*digest = image_facts(image)->digest;
	if (image_is_stored(image))
		return 0;
	if (patch_walk_run(image, &walk, err))
		return -1;
	*digest = total;
	return 0;
}
