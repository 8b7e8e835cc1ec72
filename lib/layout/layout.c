#include "lib/layout/layout.h"

static void end_run(struct layout_builder *builder)
{
	if (!builder->run_bytes)
		return;
	histogram_add(builder->extent_sizes, builder->run_bytes, 1);
	builder->layout->extents++;
	builder->run_bytes = 0;
}

static void add_blocks(struct layout_builder *builder, const struct fiemap_extent *extent)
{
	struct file_layout *layout = builder->layout;
	const uint64_t blocks = div_round_up(extent->fe_length, builder->block_bytes);
	const uint64_t length_bytes = blocks * builder->block_bytes;
	const uint64_t hole_bytes = extent->fe_logical - builder->last_logical_end;

	if (!layout->blocks) {
		layout->start_bytes = extent->fe_physical;
	} else if (extent->fe_physical != layout->end_bytes) {
		layout->jumps++;
		/* filefrag sees no new extent where the gap on the device is the file's hole. */
		if (extent->fe_physical != layout->end_bytes + hole_bytes)
			end_run(builder);
	}
	layout->blocks += blocks;
	layout->end_bytes = extent->fe_physical + length_bytes;
	if (extent->fe_flags & FIEMAP_EXTENT_UNWRITTEN)
		layout->unwritten_bytes += length_bytes;
	if (extent->fe_flags & FIEMAP_EXTENT_ENCODED &&
	    !(extent->fe_flags & FIEMAP_EXTENT_DATA_ENCRYPTED))
		layout->is_compressed = true;
	builder->run_bytes += length_bytes;
	builder->last_logical_end = extent->fe_logical + length_bytes;
}

void layout_add(void *ctx, const struct fiemap_extent *extent)
{
	struct layout_builder *builder = ctx;

	if (extent->fe_flags & FIEMAP_EXTENT_DATA_INLINE) {
		builder->layout->is_inline = true;
		builder->run_bytes += extent->fe_length;
		end_run(builder);
	} else if (extent->fe_flags & (FIEMAP_EXTENT_UNKNOWN | FIEMAP_EXTENT_DELALLOC)) {
		builder->layout->is_pending = true;
	} else if (extent->fe_length) {
		add_blocks(builder, extent);
	}
}

void layout_finish(struct layout_builder *builder)
{
	end_run(builder);
}
