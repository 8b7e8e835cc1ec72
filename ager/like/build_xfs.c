/* A twin on XFS, which needs space for its inodes, and keeps reserves that no file gets. */
#include "ager/like/stages.h"

#include <sys/ioctl.h>

#define XFS_INODES_PER_CHUNK 64
/* Among many free crumbs, each allocation scans most of them. So the gaps are freed in batches. */
#define BATCH_GAPS 256
/* What an allocation may need beyond its own blocks. */
#define MARGIN_BLOCKS 256

/* What XFS_IOC_FSCOUNTS fills in. */
struct xfs_counts {
	uint64_t free_blocks, free_realtime_extents, free_inodes, inodes;
};

#define XFS_GET_COUNTS _IOR('X', 113, struct xfs_counts)

struct feeder {
	struct supply supply;
	struct build *build;
	size_t next_gap;
};

static int feed(struct feeder *feeder, size_t count, struct error *err)
{
	struct build *build = feeder->build;

	count = min_u64(count, build->gaps.count - feeder->next_gap);
	if (!count)
		return 0;
	feeder->next_gap += count;
	return ballast_release(&build->ballast, build->site,
			       &build->gaps.extents[feeder->next_gap - count], count, err);
}

static int ask(struct supply *supply, uint64_t wanted_bytes, uint64_t *granted_bytes,
	       struct error *err)
{
	struct feeder *feeder = container_of(supply, struct feeder, supply);
	const struct site *site = feeder->build->site;
	struct statvfs stats;

	*granted_bytes = wanted_bytes;
	while (feeder->next_gap < feeder->build->gaps.count) {
		if (target_statfs(site->target, &stats, err))
			return -1;
		if (stats.f_bavail >= 2 * (uint64_t)MARGIN_BLOCKS) {
			*granted_bytes = min_u64(wanted_bytes, (stats.f_bavail - MARGIN_BLOCKS) *
								       site->block_bytes);
			return 0;
		}
		if (feed(feeder, BATCH_GAPS, err))
			return -1;
	}
	return 0;
}

/* Adds to @first the first gaps in a range, as many as hold @bytes. */
static int add_first_gaps(const struct build *build, uint64_t start_bytes, uint64_t end_bytes,
			  uint64_t bytes, struct extent_set *first, struct error *err)
{
	const struct extent_set *gaps = &build->gaps;

	for (size_t i = extent_set_find(gaps, start_bytes);
	     bytes && i < gaps->count && gaps->extents[i].start_bytes < end_bytes; i++) {
		const uint64_t length_bytes = min_u64(extent_bytes(&gaps->extents[i]), bytes);

		if (extent_set_add(first, gaps->extents[i].start_bytes, length_bytes, err))
			return -1;
		bytes -= length_bytes;
	}
	return 0;
}

/*
 * The ballast could not take the reserves, and some holes lie there. Once a group has as much other
 * space free, its anchor can hold those.
 */
static int hold_reserves(struct build *build, struct error *err)
{
	const uint64_t group_bytes = build->anchors.group_bytes;
	struct extent_set *exposed = &build->found, first = { 0 };
	bool failed = build_list_free(build, err) ||
		      extent_set_subtract(&build->gaps, &build->gaps, exposed, err);
	uint64_t lacking_bytes;
	size_t i = 0;

	for (uint64_t group = 0; group < build->anchors.nr_groups && !failed; group++) {
		uint64_t bytes = MARGIN_BLOCKS * build->site->block_bytes;

		for (; i < exposed->count && exposed->extents[i].start_bytes / group_bytes == group;
		     i++)
			bytes += extent_bytes(&exposed->extents[i]);
		failed = add_first_gaps(build, group * group_bytes, (group + 1) * group_bytes,
					bytes, &first, err);
	}
	/* One reserve is the whole file system's, and may lie in a group that has too few gaps. */
	lacking_bytes = extent_set_bytes(exposed) -
			min_u64(extent_set_bytes(exposed), extent_set_bytes(&first));
	failed = failed || extent_set_subtract(&build->gaps, &build->gaps, &first, err) ||
		 add_first_gaps(build, 0, UINT64_MAX,
				lacking_bytes + MARGIN_BLOCKS * build->site->block_bytes, &first,
				err) ||
		 build_release(build, &first, err) ||
		 extent_set_subtract(&build->gaps, &build->gaps, &first, err) ||
		 extent_set_intersect(exposed, exposed, &build->holes, err) ||
		 anchors_take(&build->anchors, build->site, 0, exposed, err);
	extent_set_free(&first);
	return failed ? -1 : 0;
}

/*
 * XFS makes inodes a chunk at a time, or half a chunk if they may be sparse. It looks for a free
 * extent that is longer than that by the alignment, which with CRCs is half a chunk.
 */
static uint64_t room_for_inodes_bytes(const struct geometry *geometry)
{
	const uint64_t chunk_bytes = XFS_INODES_PER_CHUNK * geometry->values[GEOMETRY_INODE_SIZE];

	return geometry->values[GEOMETRY_CRC] && geometry_lacks(geometry, GEOMETRY_SPARSE) ?
		       chunk_bytes + chunk_bytes / 2 :
		       chunk_bytes;
}

/* A disk in this state has used up the inodes that it had, since it could make no more. */
static int use_up_inodes(struct build *build, struct error *err)
{
	const struct site *site = build->site;
	struct xfs_counts counts = { 0 };
	struct spare_name name;

	if (ioctl(site->target->root_fd, XFS_GET_COUNTS, &counts))
		return error_errno(err, "%s: cannot count its inodes", site->target->name);
	for (uint64_t i = 0; i <= counts.free_inodes; i++) {
		name = tenants_spare_name(&build->twin->tenants);
		if (site_create(site, name.text, err)) {
			build->twin->cannot_create = true;
			return err->code == ENOSPC ? 0 : -1;
		}
	}
	return site_remove(site, name.text, err);
}

/* Unmounting waits until the inodes of deleted files, and their chunks, are free. */
static int take_strays(struct build *build, uint32_t round, struct error *err)
{
	if (target_remount(build->site->target, err) || build_list_free(build, err) ||
	    extent_set_subtract(&build->found, &build->found, &build->holes, err))
		return -1;
	return anchors_take(&build->anchors, build->site, round, &build->found, err);
}

int build_xfs(struct build *build, struct error *err)
{
	struct tenants *tenants = &build->twin->tenants;
	struct feeder feeder = { { ask }, build, 0 };
	struct geometry geometry = build->twin->reference->result.geometry;
	struct site *site = build->site;

	if (!geometry.is_known[GEOMETRY_INODE_SIZE] &&
	    geometry_of_mount(&geometry, site->target->root, err))
		return -1;
	site->total_steps += STEPS_TO_CREATE * (uint64_t)tenants->survivors.count;
	if (anchors_cast(&build->anchors, site, tenants, err) ||
	    tenants_create(tenants, site, err) || build_load_ballast(build, err) ||
	    build_choose_holes(build, err) || hold_reserves(build, err) ||
	    tenants_move_in(tenants, site, &feeder.supply, err) ||
	    ballast_drop(&build->ballast, site, build->holes.count, err) ||
	    anchors_release(&build->anchors, site, 0, err))
		return -1;
	for (uint32_t round = 0; round < ANCHOR_ROUNDS; round++)
		if (take_strays(build, round, err))
			return -1;
	return build->twin->wanted.longest_bytes < room_for_inodes_bytes(&geometry) ?
		       use_up_inodes(build, err) :
		       0;
}
