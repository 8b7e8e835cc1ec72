#include "lib/image/read/image_walk.h"

#include <inttypes.h>

#include "lib/image/opened.h"

int image_check_ranges(const struct image *image, const struct extent_set *ranges,
		       struct error *err)
{
	const struct image_facts *facts = &image->facts;

	if (!image->whole)
		return error_set(err, ESPIPE, "%s: can only be read whole", facts->name);
	if (extent_set_end(ranges) > facts->size_bytes)
		return error_set(err, ERANGE,
				 "%s: a range reaches to offset %" PRIu64
				 ", past its end at %" PRIu64,
				 facts->name, extent_set_end(ranges), facts->size_bytes);
	return 0;
}

static int open_feed(struct chunk_feed **feed, struct image *image, const struct extent_set *ranges,
		     enum cache_use use, struct error *err)
{
	const struct image_facts *facts = &image->facts;

	if (image_is_stored(image))
		return ranges ? feed_open_indexed(feed, &image->stored, ranges, use, err) :
				feed_open_stored(feed, &image->stored, use, err);
	if (image->whole)
		return feed_open_source(feed, image->whole, ranges, NULL, err);
	return feed_open_plain(feed, &image->plain,
			       facts->size_is_known ? facts->original_bytes : 0, err);
}

/* A walk over all of a stored image checks every byte of its file, whatever the device takes. */
static int walk_shaped(struct image *image, const struct extent_set *ranges,
		       const struct chunk_walk *walk, struct error *err)
{
	const bool reads_all =
		!ranges && (!image->whole || (image_is_stored(image) && !image->partition));
	struct extent_set needed = { 0 };
	struct chunk_feed *feed;
	const bool failed =
		shape_find_needs(&image->shape, ranges, &needed, err) ||
		open_feed(&feed, image, reads_all ? NULL : &needed, walk->cache_use, err) ||
		shape_walk_run(&image->shape, walk, feed, err);

	extent_set_free(&needed);
	return failed ? -1 : 0;
}

int image_walk_whole(struct image *image, const struct extent_set *ranges,
		     const struct chunk_walk *walk, struct error *err)
{
	struct chunk_feed *feed;

	if (open_feed(&feed, image, ranges, walk->cache_use, err))
		return -1;
	return chunk_walk_run(walk, feed, err);
}

int image_walk(struct image *image, const struct extent_set *ranges, const struct chunk_walk *walk,
	       struct error *err)
{
	struct image_facts *facts = &image->facts;
	struct shape *shape = &image->shape;

	if ((ranges && image_check_ranges(image, ranges, err)) ||
	    (is_shaped(image) ? walk_shaped : image_walk_whole)(image, ranges, walk, err))
		return -1;
	if (image->whole)
		return 0;
	if (!image->input.device)
		facts->file_bytes = image->input.pipe_offset_bytes;
	if (image_is_stored(image)) {
		image_note_trailer(image);
		return 0;
	}
	facts->size_bytes = facts->original_bytes = image->plain.offset_bytes;
	facts->size_is_known = true;
	if (!is_shaped(image))
		return 0;
	if (!facts->gpt_is_moved || facts->size_bytes < shape->least_bytes) {
		facts->size_bytes = min_u64(facts->size_bytes, shape->size_bytes);
		return 0;
	}
	facts->size_bytes = shape->size_bytes;
	return facts->original_bytes < shape->body.end_bytes ?
		       shape_walk_finish(shape, walk, facts->original_bytes, err) :
		       0;
}

int image_measure(struct image *image, struct error *err)
{
	const struct chunk_walk just_read = { .nr_threads = 1 };

	if (image->facts.size_is_known || !image->input.device)
		return 0;
	return image_walk(image, NULL, &just_read, err);
}
