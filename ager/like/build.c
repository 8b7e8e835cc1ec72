/*
 * Ballast takes all the free space. What is to be in use is punched out of it, the files take that,
 * and the ballast is deleted.
 */
#include "ager/like/build.h"

#include <fcntl.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "ager/like/alignment.h"
#include "ager/like/anchors.h"
#include "ager/like/ballast.h"
#include "ager/like/placement.h"
#include "lib/base/fdio.h"
#include "lib/dev/sysfs.h"

/* XFS makes inodes 64 at a time, or half as many, in a run of blocks that is aligned. */
#define XFS_INODE_CHUNK_BYTES (32 * KIB)
/* Each group of an XFS has at least this many blocks at hand, which freesp counts one by one. */
#define XFS_SPARE_BLOCKS_PER_GROUP 4
/* The map does not tell where an extent is to within this many of its cells. */
#define SHIFT_CELLS 2
#define MAX_FENCE_ROUNDS 4
#define MAX_SWEEPER_BYTES (4 * GIB)

/* What XFS_IOC_FSCOUNTS fills in. */
struct xfs_counts {
	uint64_t free_blocks, free_realtime_extents, free_inodes, inodes;
};

#define XFS_GET_COUNTS _IOR('X', 113, struct xfs_counts)

struct build {
	struct twin *twin;
	struct site *site;
	struct ballast ballast;
	struct anchors anchors;
	struct extent_set room, holes, found;
};

static int list_free(struct build *build, struct error *err)
{
	extent_set_free(&build->found);
	return site_list_free(build->site, &build->found, err);
}

static void leave_out_spare_blocks(struct wanted *wanted, uint32_t nr_groups)
{
	const uint32_t bin = log2_floor(wanted->block_bytes);
	const uint64_t count = min_u64(wanted->histogram.extents[bin],
				       (uint64_t)nr_groups * XFS_SPARE_BLOCKS_PER_GROUP);

	wanted->histogram.extents[bin] -= count;
	wanted->histogram.bytes[bin] -= count * wanted->block_bytes;
}

static int choose_holes(struct build *build, struct error *err)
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
	return alignment_apply(&alignment, &build->holes, &build->room, err);
}

static int load_ballast(struct build *build, struct error *err)
{
	if (ballast_prepare(&build->ballast, build->site, err) ||
	    site_list_free(build->site, &build->room, err))
		return -1;
	return ballast_load(&build->ballast, build->site, err);
}

/*
 * ext4 keeps up to 16 MiB from every file, and those would stay free wherever they happened to be.
 * The setting is of this mount alone, and ends with it. Without it the result is only less exact.
 */
static void lift_ext4_reserve(const struct target *target)
{
	struct stat status;
	char path[PATH_MAX];
	struct error ignored;
	int fd;

	if (fstat(target->root_fd, &status))
		return;
	snprintf(path, sizeof(path), "/sys/fs/ext4/%s/reserved_clusters",
		 sysfs_device_name(status.st_dev).text);
	fd = open(path, O_WRONLY | O_CLOEXEC);
	if (fd >= 0)
		fd_write(fd, path, "0", 1, &ignored);
	fd_close(&fd);
}

/* Whether @hole can better spare a block: it would stay in its bin, or else is the shorter. */
static bool suffers_less(const struct extent *hole, const struct extent *other)
{
	const uint64_t bytes = extent_bytes(hole), other_bytes = extent_bytes(other);
	const bool drops = !(bytes & (bytes - 1)), other_drops = !(other_bytes & (other_bytes - 1));

	return drops == other_drops ? bytes < other_bytes : other_drops;
}

/*
 * The blocks of the ballast's extent trees will be free too. Where they would join two holes, one
 * of those gives a block to the files.
 */
static int fence_once(struct build *build, struct error *err)
{
	const uint64_t block_bytes = build->site->block_bytes;
	struct extent_set *holes = &build->holes, *trees = &build->found, fences = { 0 };
	bool failed = list_free(build, err) ||
		      extent_set_subtract(trees, &build->room, &build->found, err) ||
		      extent_set_subtract(trees, trees, holes, err);

	extent_set_for_each(run, trees) {
		const size_t next = extent_set_find(holes, run->end_bytes);
		const struct extent *pair;

		if (failed || !next || next == holes->count)
			continue;
		pair = &holes->extents[next - 1];
		if (pair[0].end_bytes == run->start_bytes && pair[1].start_bytes == run->end_bytes)
			failed = extent_set_add(&fences,
						suffers_less(&pair[0], &pair[1]) ?
							run->start_bytes - block_bytes :
							run->end_bytes,
						block_bytes, err);
	}
	failed = failed ||
		 (fences.count && (extent_set_subtract(holes, holes, &fences, err) ||
				   ballast_carve(&build->ballast, build->site, holes, err)));
	extent_set_free(&fences);
	return failed ? -1 : 0;
}

/* Fencing may itself make a tree grow. */
static int fence_ballast_trees(struct build *build, struct error *err)
{
	uint64_t before_bytes = 0;

	for (int round = 0;
	     round < MAX_FENCE_ROUNDS && before_bytes != extent_set_bytes(&build->holes); round++) {
		before_bytes = extent_set_bytes(&build->holes);
		if (fence_once(build, err))
			return -1;
	}
	return 0;
}

/* A file that needs a block for its extent tree leaves the last ones, so new files take those. */
static int sweep(struct build *build, struct error *err)
{
	struct site *site = build->site;
	struct spare_name name;
	uint64_t size_bytes;

	do {
		name = tenants_spare_name(&build->twin->tenants);
		size_bytes = 0;
		if (site_grow(site, name.text, &size_bytes, MAX_SWEEPER_BYTES, err))
			return err->code == ENOSPC ? 0 : -1;
		if (site_step(site, 0, err) || target_commit(site->target, false, err))
			return -1;
	} while (size_bytes);
	return site_remove(site, name.text, err);
}

static int build_ext4(struct build *build, struct error *err)
{
	struct site *site = build->site;

	lift_ext4_reserve(site->target);
	if (load_ballast(build, err) || list_free(build, err) ||
	    extent_set_subtract(&build->room, &build->room, &build->found, err) ||
	    choose_holes(build, err) || ballast_carve(&build->ballast, site, &build->holes, err) ||
	    fence_ballast_trees(build, err) || tenants_move_in(&build->twin->tenants, site, err) ||
	    sweep(build, err))
		return -1;
	return ballast_drop(&build->ballast, site, build->holes.count, err);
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

/* Only unmounting waits until the inodes of deleted files, and their chunks, are free. */
static int take_strays(struct build *build, uint32_t round, struct error *err)
{
	if (target_remount(build->site->target, err) || list_free(build, err) ||
	    extent_set_subtract(&build->found, &build->found, &build->holes, err))
		return -1;
	return anchors_take(&build->anchors, build->site, round, &build->found, err);
}

static int build_xfs(struct build *build, struct error *err)
{
	struct tenants *tenants = &build->twin->tenants;
	const struct anchors *anchors = &build->anchors;
	struct site *site = build->site;

	site->total_steps += STEPS_TO_CREATE * (uint64_t)tenants->survivors.count;
	if (anchors_cast(&build->anchors, site, tenants, err) ||
	    tenants_create(tenants, site, err) || load_ballast(build, err) ||
	    choose_holes(build, err) || ballast_carve(&build->ballast, site, &build->holes, err) ||
	    list_free(build, err) ||
	    extent_set_intersect(&build->found, &build->found, &build->holes, err) ||
	    anchors_take(anchors, site, 0, &build->found, err) ||
	    tenants_move_in(tenants, site, err) ||
	    ballast_drop(&build->ballast, site, build->holes.count, err) ||
	    anchors_release(anchors, site, 0, err))
		return -1;
	for (uint32_t round = 0; round < ANCHOR_ROUNDS; round++)
		if (take_strays(build, round, err))
			return -1;
	return build->twin->wanted.longest_bytes < XFS_INODE_CHUNK_BYTES ?
		       use_up_inodes(build, err) :
		       0;
}

int twin_build(struct twin *twin, struct site *site, struct error *err)
{
	struct build build = { .twin = twin, .site = site };
	int ret;

	site->total_steps = STEPS_TO_ALLOCATE * (uint64_t)twin->tenants.survivors.count +
			    2 * histogram_extents(&twin->wanted.histogram);
	ret = strcmp(site->target->format.type, "xfs") == 0 ? build_xfs(&build, err) :
							      build_ext4(&build, err);
	anchors_free(&build.anchors);
	extent_set_free(&build.room);
	extent_set_free(&build.holes);
	extent_set_free(&build.found);
	return ret;
}
