#include "lib/layout/layout.h"

#include "lib/tree/file_extents.h"

static void end_run(struct layout_builder *builder)
{
	if (!builder->run_bytes)
		return;
	histogram_add(builder->extent_sizes, builder->run_bytes, 1);
	builder->layout->extents++;
	builder->run_bytes = 0;
}

static void add_blocks(struct layout_builder *builder, const struct fiemap_extent *extent,
		       uint64_t disk_bytes)
{
	struct file_layout *layout = builder->layout;
	const uint64_t blocks = div_round_up(disk_bytes, builder->block_bytes);
	const uint64_t length_bytes =
		builder->has_smaller_blocks ? disk_bytes : blocks * builder->block_bytes;
	const uint64_t hole_bytes = extent->fe_logical - builder->last_logical_end;

	if (!layout->blocks) {
		layout->start_bytes = extent->fe_physical;
	} else if (extent->fe_physical != layout->end_bytes) {
		layout->jumps++;
		/* filefrag sees no new extent where the gap on the device is the file's hole. */
		if (extent->fe_physical != layout->end_bytes + hole_bytes || layout->is_compressed)
			end_run(builder);
	}
	layout->blocks += blocks;
	layout->bytes += length_bytes;
	layout->end_bytes = extent->fe_physical + length_bytes;
	if (extent->fe_flags & FIEMAP_EXTENT_UNWRITTEN)
		layout->unwritten_bytes += length_bytes;
	if (extent->fe_flags & FIEMAP_EXTENT_SHARED)
		shared_list_add(builder->shared,
				(struct shared_extent){ layout->device, extent->fe_physical,
							length_bytes });
	builder->run_bytes += length_bytes;
	builder->last_logical_end = extent->fe_logical + length_bytes;
}

static void add_placed(struct layout_builder *builder, const struct fiemap_extent *extent,
		       uint64_t disk_bytes)
{
	if (extent->fe_flags & FIEMAP_EXTENT_DATA_INLINE) {
		builder->layout->is_inline = true;
		builder->run_bytes += disk_bytes;
		end_run(builder);
	} else if (disk_bytes) {
		add_blocks(builder, extent, disk_bytes);
	}
}

/*
 * F2FS sets no flag for blocks that it has only reserved, and puts them at 0. No file's data is
 * there, where the superblock is, but on a realtime device, which need not have one.
 */
static bool has_no_place(const struct file_layout *layout, const struct fiemap_extent *extent)
{
	if (extent->fe_flags & FIEMAP_EXTENT_DATA_INLINE)
		return false;
	return extent->fe_flags & (FIEMAP_EXTENT_UNKNOWN | FIEMAP_EXTENT_DELALLOC) ||
	       (!extent->fe_physical && !layout->is_realtime);
}

void layout_add(void *ctx, const struct fiemap_extent *extent)
{
	struct layout_builder *builder = ctx;
	struct file_layout *layout = builder->layout;

	if (has_no_place(layout, extent))
		layout->pending_bytes += extent->fe_length;
	else if (extent_is_compressed(extent))
		layout->is_compressed = layout->is_unsized = true;
	else
		add_placed(builder, extent, extent->fe_length);
}

void layout_add_compressed(struct layout_builder *builder, const struct fiemap_extent *extent,
			   uint64_t disk_bytes)
{
	builder->layout->is_compressed = true;
	add_placed(builder, extent, disk_bytes);
}

void layout_finish(struct layout_builder *builder)
{
	end_run(builder);
}
