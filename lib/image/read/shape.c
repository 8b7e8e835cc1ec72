#include "lib/image/read/shape.h"

#include "lib/dev/slice.h"
#include "lib/image/chunk/ranges.h"

static struct shape *of(struct block_source *src)
{
	return container_of(src, struct shape, source);
}

static int shaped_read(struct block_source *src, void *buf, size_t length_bytes,
		       uint64_t offset_bytes, struct error *err)
{
	const struct shape *shape = of(src);
	const uint64_t body_bytes = shape->slice->size_bytes;
	const size_t within = min_u64(length_bytes, body_bytes - min_u64(body_bytes, offset_bytes));

	if (within && source_read(shape->slice, buf, within, offset_bytes, err))
		return -1;
	memset((uint8_t *)buf + within, 0, length_bytes - within);
	gpt_move_apply(&shape->move, buf,
		       (struct extent){ offset_bytes, offset_bytes + length_bytes });
	return 0;
}

static int add_extent(struct extent_set *set, struct extent extent, struct error *err)
{
	return extent_set_add(set, extent.start_bytes, extent_bytes(&extent), err);
}

static int shaped_populated(struct block_source *src, struct extent_set *ranges, struct error *err)
{
	if (source_populated(of(src)->slice, ranges, err))
		return -1;
	return add_extent(ranges, of(src)->move.backup, err);
}

static uint64_t shaped_next_data(struct block_source *src, uint64_t offset_bytes)
{
	return source_next_data(of(src)->slice, offset_bytes);
}

int shape_settle(struct shape *shape, struct block_source *whole, const struct extent_set *gaps,
		 const char *name, struct error *err)
{
	static const struct block_source_ops ops = { .read = shaped_read,
						     .populated = shaped_populated,
						     .next_data = shaped_next_data };

	shape->size_bytes = max_u64(extent_bytes(&shape->body), shape->move.backup.end_bytes);
	shape->source = (struct block_source){ &ops, name, shape->size_bytes, NULL };
	source_close(shape->slice);
	shape->slice = NULL;
	extent_set_free(&shape->gaps);
	if (whole && source_slice(&shape->slice, whole, shape->body, name, err))
		return -1;
	return extent_set_add_moved(&shape->gaps, gaps, shape->body, 0, err);
}

void shape_free(struct shape *shape)
{
	source_close(shape->slice);
	extent_set_free(&shape->gaps);
	gpt_move_free(&shape->move);
	*shape = (struct shape){ 0 };
}

static bool touch(struct extent a, struct extent b)
{
	const struct extent common = extent_overlap(a, b);

	return common.start_bytes < common.end_bytes;
}

bool shape_leaves(const struct shape *shape, struct extent range)
{
	return !shape->body.start_bytes && range.end_bytes <= shape->body.end_bytes &&
	       !touch(range, shape->move.head) && !touch(range, shape->move.stale);
}

int shape_find_needs(const struct shape *shape, const struct extent_set *ranges,
		     struct extent_set *needed, struct error *err)
{
	const struct extent body = shape->body;

	if (!ranges)
		return add_extent(needed, body, err);
	if (extent_set_add_moved(needed, ranges, (struct extent){ 0, extent_bytes(&body) },
				 body.start_bytes, err))
		return -1;
	/* The backup is visited along with the last byte of the body. */
	if (extent_set_end(ranges) <= extent_bytes(&body))
		return 0;
	return extent_set_add(needed, body.end_bytes - 1, 1, err);
}

struct reshaper {
	const struct shape *shape;
	const struct chunk_walk *walk;
	struct chunk chunks[FEED_MAX_WORKERS];
};

static int pass_on(struct reshaper *self, uint32_t worker, struct chunk *chunk, struct error *err)
{
	const struct chunk_walk *walk = self->walk;

	return (walk->visit ? walk->visit : walk->visit_in_order)(walk->ctx, worker, chunk, err);
}

/* @place is where the moved table differs from the one in the whole image. */
static int add_table_part(const struct shape *shape, struct chunk *out, struct extent place,
			  struct error *err)
{
	const struct extent part = extent_overlap(place, out->span);

	if (part.start_bytes >= part.end_bytes)
		return 0;
	gpt_move_apply(&shape->move, chunk_at(out, part.start_bytes), part);
	return add_extent(&out->data, part, err);
}

/* Fills @out, whose span is set, from @in. */
static int carry_over(const struct shape *shape, const struct chunk *in, struct chunk *out,
		      struct error *err)
{
	const uint64_t shift = shape->body.start_bytes;
	const struct extent from = { out->span.start_bytes + shift, out->span.end_bytes + shift };

	out->data.count = 0;
	if (extent_set_add_moved(&out->data, &in->data, from, out->span.start_bytes, err))
		return -1;
	extent_set_for_each(e, &out->data)
		memcpy(chunk_at(out, e->start_bytes), chunk_at(in, e->start_bytes + shift),
		       extent_bytes(e));
	if (add_table_part(shape, out, shape->move.head, err))
		return -1;
	/* Where it is not data, it is zeros already. */
	return out->data.count ? add_table_part(shape, out, shape->move.stale, err) : 0;
}

static int visit_backup(struct reshaper *self, uint32_t worker, struct error *err)
{
	const struct extent backup = self->shape->move.backup;
	struct chunk *out = &self->chunks[worker];

	for (uint64_t at = backup.start_bytes, end; at < backup.end_bytes; at = end) {
		end = min_u64(chunk_boundary_after(at), backup.end_bytes);
		out->span = (struct extent){ at, end };
		out->data.count = 0;
		if (add_table_part(self->shape, out, backup, err) ||
		    pass_on(self, worker, out, err))
			return -1;
	}
	return 0;
}

/* A partition need not start at a multiple of CHUNK_BYTES, so one chunk may become two. */
static int visit(void *ctx, uint32_t worker, struct chunk *in, struct error *err)
{
	struct reshaper *self = ctx;
	const struct extent body = self->shape->body, part = extent_overlap(in->span, body);
	const bool is_short = in->data.count || touch(part, self->shape->move.head);
	struct chunk *out = &self->chunks[worker];

	if (part.start_bytes >= part.end_bytes)
		return 0;
	if (!out->buffer && chunk_init(out, err))
		return -1;
	for (uint64_t at = part.start_bytes - body.start_bytes,
		      stop = part.end_bytes - body.start_bytes, end;
	     at < stop; at = end) {
		end = is_short ? min_u64(chunk_boundary_after(at), stop) : stop;
		out->span = (struct extent){ at, end };
		if (carry_over(self->shape, in, out, err) || pass_on(self, worker, out, err))
			return -1;
	}
	return part.end_bytes == body.end_bytes ? visit_backup(self, worker, err) : 0;
}

static int leave(void *ctx, uint32_t worker, struct error *err)
{
	const struct chunk_walk *walk = ((const struct reshaper *)ctx)->walk;

	return walk->leave ? walk->leave(walk->ctx, worker, err) : 0;
}

int shape_walk_run(const struct shape *shape, const struct chunk_walk *walk,
		   struct chunk_feed *feed, struct error *err)
{
	struct reshaper self = { .shape = shape, .walk = walk };
	struct chunk_walk outer = *walk;
	int ret;

	outer.visit = walk->visit ? visit : NULL;
	outer.visit_in_order = walk->visit_in_order ? visit : NULL;
	outer.leave = leave;
	outer.ctx = &self;
	ret = chunk_walk_run(&outer, feed, err);
	for (uint32_t i = 0; i < FEED_MAX_WORKERS; i++)
		chunk_free(&self.chunks[i]);
	return ret;
}

int shape_walk_finish(struct shape *shape, const struct chunk_walk *walk, uint64_t end_bytes,
		      struct error *err)
{
	struct reshaper self = { .shape = shape, .walk = walk };
	struct error later;
	int ret;

	shape->body.end_bytes = end_bytes;
	ret = chunk_init(self.chunks, err) ? -1 : visit_backup(&self, 0, err);
	if (leave(&self, 0, ret ? &later : err))
		ret = -1;
	chunk_free(self.chunks);
	return ret;
}
