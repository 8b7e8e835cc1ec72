#include "lib/image/apply/patch.h"

#include "lib/base/rng.h"
#include "lib/base/stop.h"
#include "lib/image/format/header.h"
#include "lib/image/read/image_walk.h"
#include "lib/image/suitable.h"
#include "lib/image/chunk/ranges.h"

/* A device that one version filled is compared by the next, so this must never change. */
#define FILL_SEED UINT64_C(0x66696c6c)

const char *const gap_policy_names[] = { "zero", "skip", "fill", NULL };

struct workspace {
	struct patch patch;
	struct extent_set gaps, data;
};

struct framer {
	const struct image *image;
	const struct patch_walk *walk;
	struct workspace workspaces[FEED_MAX_WORKERS];
};

void patch_fill_unit(uint8_t *unit, uint64_t offset_bytes)
{
	struct rng rng = rng_make(FILL_SEED, offset_bytes / GAP_UNIT_BYTES);

	rng_fill(&rng, unit, GAP_UNIT_BYTES);
}

/* Whole sectors are filled even for a part of one; gaps never end within a sector. */
static void fill(const struct chunk *chunk, const struct extent_set *gaps)
{
	extent_set_for_each(gap, gaps) {
		for (uint64_t at = round_down_to(gap->start_bytes, GAP_UNIT_BYTES);
		     at < gap->end_bytes; at += GAP_UNIT_BYTES)
			patch_fill_unit(chunk_at(chunk, at), at);
	}
}

static int apply_gap_policy(const struct framer *framer, struct workspace *space, struct error *err)
{
	const enum gap_policy policy = framer->walk->options->gaps;
	struct patch *patch = &space->patch;
	struct extent_set *gaps = &space->gaps;

	if (policy == GAPS_ZERO)
		return 0;
	if (ranges_within(gaps, image_gaps(framer->image), patch->content.span, err))
		return -1;
	if (policy == GAPS_SKIP)
		return extent_set_subtract(&patch->wanted, &patch->wanted, gaps, err);
	if (extent_set_intersect(gaps, gaps, &patch->wanted, err))
		return -1;
	fill(&patch->content, gaps);
	return extent_set_union(&space->data, &space->data, gaps, err);
}

static int keep_nonzero_blocks(struct chunk *content, const struct extent_set *data,
			       struct error *err)
{
	content->data.count = 0;
	extent_set_for_each(e, data) {
		for (uint64_t at = e->start_bytes, end; at < e->end_bytes; at = end) {
			end = min_u64(round_up_to(at + 1, PATCH_BLOCK_BYTES), e->end_bytes);
			if (!is_all_zero(chunk_at(content, at), end - at) &&
			    extent_set_add(&content->data, at, end - at, err))
				return -1;
		}
	}
	return 0;
}

static int visit_span(struct framer *framer, uint32_t worker, const struct chunk *chunk,
		      struct extent span, struct error *err)
{
	struct workspace *space = &framer->workspaces[worker];
	struct patch *patch = &space->patch;

	patch->content.span = span;
	patch->content.buffer = chunk->buffer;
	if (stop_check(err) || ranges_within(&patch->wanted, framer->walk->ranges, span, err) ||
	    ranges_within(&space->data, &chunk->data, span, err) ||
	    apply_gap_policy(framer, space, err) ||
	    extent_set_intersect(&space->data, &space->data, &patch->wanted, err) ||
	    keep_nonzero_blocks(&patch->content, &space->data, err))
		return -1;
	return patch->wanted.count ? framer->walk->visit(framer->walk->ctx, worker, patch, err) : 0;
}

static int visit_chunk(void *ctx, uint32_t worker, struct chunk *chunk, struct error *err)
{
	struct framer *framer = ctx;
	const struct patch_walk *walk = framer->walk;
	const uint64_t end = chunk->span.end_bytes;

	/* An image of unknown size may turn out too large only now. */
	if (walk->target && !walk->ranges &&
	    image_check_room(framer->image, end, walk->target, err))
		return -1;
	/* A long run of zeros stays whole, to be zeroed at a stroke, unless its gaps are special.
	 */
	if (walk->options->gaps == GAPS_ZERO ||
	    ranges_next(image_gaps(framer->image), chunk->span.start_bytes) >= end)
		return visit_span(framer, worker, chunk, chunk->span, err);
	for (uint64_t at = ranges_next(walk->ranges, chunk->span.start_bytes); at < end;
	     at = ranges_next(walk->ranges, chunk_boundary_after(at)))
		if (visit_span(framer, worker, chunk,
			       (struct extent){ at, min_u64(chunk_boundary_after(at), end) }, err))
			return -1;
	return 0;
}

static int leave(void *ctx, uint32_t worker, struct error *err)
{
	const struct patch_walk *walk = ((const struct framer *)ctx)->walk;

	return walk->leave ? walk->leave(walk->ctx, worker, err) : 0;
}

int patch_walk_run(struct image *image, const struct patch_walk *walk, struct error *err)
{
	struct framer framer = { .image = image, .walk = walk };
	const struct chunk_walk chunks = {
		.visit = walk->in_order ? NULL : visit_chunk,
		.visit_in_order = walk->in_order ? visit_chunk : NULL,
		.leave = leave,
		.ctx = &framer,
		.cache_use = walk->uses_cache ? CACHE_USED : CACHE_UNUSED,
		.nr_threads = walk->options->nr_threads,
		.progress = walk->options->progress,
	};
	int ret;

	if (walk->target &&
	    image_check_room(image, image_facts(image)->size_bytes, walk->target, err))
		return -1;
	ret = image_walk(image, walk->ranges, &chunks, err);
	for (uint32_t i = 0; i < FEED_MAX_WORKERS; i++) {
		struct workspace *space = &framer.workspaces[i];

		extent_set_free(&space->patch.content.data);
		extent_set_free(&space->patch.wanted);
		extent_set_free(&space->gaps);
		extent_set_free(&space->data);
	}
	return ret;
}

int patch_find_populated(const struct device *dev, const struct extent_set *ranges,
			 struct extent_set *populated, struct error *err)
{
	if (ranges_justify_hole_search(ranges, dev->size_bytes))
		return device_populated(dev, populated, err);
	return extent_set_add(populated, 0, dev->size_bytes, err);
}
