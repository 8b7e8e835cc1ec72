/*
 * Ballast takes all the free space. What is to be in use is punched out of it, the files take that,
 * and the ballast is deleted.
 */
#include "ager/like/stages.h"

#include "ager/like/alignment.h"
#include "ager/like/placement.h"

/* Each group of an XFS has at least this many blocks at hand, which freesp counts one by one. */
#define XFS_SPARE_BLOCKS_PER_GROUP 4
/* The map does not tell where an extent is to within this many of its cells. */
#define SHIFT_CELLS 2

int build_list_free(struct build *build, struct error *err)
{
	extent_set_free(&build->found);
	return site_list_free(build->site, &build->found, err);
}

int build_release(struct build *build, const struct extent_set *ranges, struct error *err)
{
	return ballast_release(&build->ballast, build->site, ranges->extents, ranges->count, err);
}

static void leave_out_spare_blocks(struct wanted *wanted, uint32_t nr_groups)
{
	const uint32_t bin = log2_floor(wanted->block_bytes);
	const uint64_t count = min_u64(wanted->histogram.extents[bin],
				       (uint64_t)nr_groups * XFS_SPARE_BLOCKS_PER_GROUP);

	wanted->histogram.extents[bin] -= count;
	wanted->histogram.bytes[bin] -= count * wanted->block_bytes;
}

int build_choose_holes(struct build *build, struct error *err)
{
	struct twin *twin = build->twin;
	const struct reference *reference = twin->reference;
	const uint64_t size_bytes = build->site->target->format.size_bytes;
	const uint64_t mapped_bytes =
		max_u64(reference->size_bytes, reference->result.map.size_bytes);
	struct allowance allowance = { min_u64(twin->free_bytes, extent_set_bytes(&build->room)),
				       build->site->block_bytes, 0 };
	struct alignment alignment = { (double)reference->result.free.aligned_2m_bytes /
					       (double)reference->result.free.bytes,
				       allowance.block_bytes, 0 };
	struct guide guide;

	extent_set_for_each(stretch, &build->room)
		allowance.longest_bytes = max_u64(allowance.longest_bytes, extent_bytes(stretch));
	wanted_scale(&twin->wanted, &reference->result.free, &allowance);
	if (!reference_omits_spares(reference))
		leave_out_spare_blocks(&twin->wanted, build->anchors.nr_groups);
	guide_start(&guide, &reference->result.map,
		    (double)size_bytes / (double)max_u64(mapped_bytes, 1), size_bytes,
		    allowance.free_bytes);
	if (placement_choose(&build->holes, &twin->wanted, &build->room, &guide, twin->seed, err))
		return -1;
	alignment.max_shift_bytes = (uint64_t)(SHIFT_CELLS * guide.cell_bytes);
	if (alignment_apply(&alignment, &build->holes, &build->room, err))
		return -1;
	return extent_set_subtract(&build->gaps, &build->room, &build->holes, err);
}

int build_load_ballast(struct build *build, struct error *err)
{
	if (ballast_prepare(&build->ballast, build->site, err) ||
	    site_list_free(build->site, &build->room, err))
		return -1;
	return ballast_load(&build->ballast, build->site, err);
}

int twin_build(struct twin *twin, struct site *site, struct error *err)
{
	struct build build = { .twin = twin, .site = site };
	int ret;

	site->total_steps = STEPS_TO_ALLOCATE * (uint64_t)twin->tenants.survivors.count +
			    2 * histogram_extents(&twin->wanted.histogram);
	ret = strcmp(site->target->format.type, "xfs") == 0 ? build_xfs(&build, err) :
							      build_ext4(&build, err);
	ballast_free(&build.ballast);
	extent_set_free(&build.gaps);
	anchors_free(&build.anchors);
	extent_set_free(&build.room);
	extent_set_free(&build.holes);
	extent_set_free(&build.found);
	return ret;
}
