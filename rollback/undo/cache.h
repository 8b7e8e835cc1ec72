/* How much of an experiment's stored images is kept decompressed between runs, and where. */
#ifndef ROLLBACK_UNDO_CACHE_H
#define ROLLBACK_UNDO_CACHE_H

#include "rollback/undo/baseline.h"

struct cache_args {
	uint64_t budget_bytes;
	const char *scratch;
};

extern const struct cli_option cache_options[];

/* Start with all zeros. What is kept belongs to the images. */
struct cache {
	struct image *images[CLI_MAX_LIST];
	uint32_t count;
	const char *scratch;
	uint64_t budget_bytes, need_bytes;
	bool is_cramped; /* the page cache has no room for the images' files beside the device */
	double fill_seconds;
};

static inline void cache_add(struct cache *cache, struct image *image)
{
	cache->images[cache->count++] = image;
}

/*
 * Shares out the budget, which is 0 unless the user gives one or the cache @will_pay. It writes
 * nothing to the device. A whole restore after this fills its image's share on the way.
 */
int cache_begin(struct cache *cache, const struct cache_args *args, const struct baseline *baseline,
		bool will_pay, struct error *err);

/* Before the first run: fills the rest. */
int cache_fill(struct cache *cache, const struct baseline *baseline, struct error *err);

/* Before each run: leaves the command all the page cache that it could use. */
void cache_make_way(const struct cache *cache);

struct json_object *cache_to_json(const struct cache *cache);

#endif
