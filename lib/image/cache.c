#include "lib/image/cache.h"

#include <fcntl.h>

#include "lib/image/read/frame_cache.h"
#include "lib/image/read/image_walk.h"

int image_cache_need(struct image *image, uint64_t *need_bytes, struct error *err)
{
	struct extent_set data = { 0 };
	int ret;

	*need_bytes = 0;
	if (!image_stored(image))
		return 0;
	ret = source_populated(image_whole_source(image), &data, err);
	*need_bytes = round_up_to(extent_set_bytes(&data), image_facts(image)->frame_bytes);
	extent_set_free(&data);
	return ret;
}

int image_cache_begin(struct image *image, uint64_t budget_bytes, const char *scratch,
		      struct error *err)
{
	struct frame_cache *cache = NULL;
	struct extent_set data = { 0 };
	const bool failed = image_stored(image) &&
			    (source_populated(image_whole_source(image), &data, err) ||
			     frame_cache_open(&cache, &data, image_facts(image)->frame_bytes,
					      budget_bytes, scratch, err));

	image_set_cache(image, cache);
	extent_set_free(&data);
	return failed ? -1 : 0;
}

int image_cache_fill(struct image *image, const struct restore_options *options, struct error *err)
{
	const struct chunk_walk walk = { .cache_use = CACHE_FILLED,
					 .nr_threads = options->nr_threads,
					 .progress = options->progress };
	struct frame_cache *cache = image_cache(image);
	struct extent_set frames = { 0 };
	const bool failed =
		cache &&
		(frame_cache_lacking(cache, &frames, err) ||
		 extent_set_clip(&frames, &frames, image_facts(image)->original_bytes, err) ||
		 image_walk_whole(image, &frames, &walk, err) || frame_cache_settle(cache, err));

	extent_set_free(&frames);
	return failed ? -1 : 0;
}

uint64_t image_cache_bytes(const struct image *image)
{
	return image_cache(image) ? frame_cache_bytes(image_cache(image)) : 0;
}

void image_leave_page_cache(const struct image *image)
{
	posix_fadvise(image_device(image)->fd, 0, 0, POSIX_FADV_DONTNEED);
}
