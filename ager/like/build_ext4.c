/* A twin on ext4, whose files can take every last block. */
#include "ager/like/stages.h"

#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>

#include "lib/base/fdio.h"
#include "lib/dev/sysfs.h"

#define MAX_FENCE_ROUNDS 4
#define MAX_SWEEPER_BYTES (4 * GIB)

/* The setting is of this mount alone, and ends with it. A twin can be built without it. */
static void tune_mount(const struct target *target, const char *setting, const char *value)
{
	struct stat status;
	char path[PATH_MAX];
	struct error ignored;
	int fd;

	if (fstat(target->root_fd, &status))
		return;
	snprintf(path, sizeof(path), "/sys/fs/ext4/%s/%s", sysfs_device_name(status.st_dev).text,
		 setting);
	fd = open(path, O_WRONLY | O_CLOEXEC);
	if (fd >= 0)
		fd_write(fd, path, value, strlen(value), &ignored);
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
	bool failed = build_list_free(build, err) ||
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
	failed = failed || (fences.count && (extent_set_subtract(holes, holes, &fences, err) ||
					     build_release(build, &fences, err)));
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

int build_ext4(struct build *build, struct error *err)
{
	struct site *site = build->site;

	/* ext4 keeps up to 16 MiB from every file, which would stay free wherever they are. */
	tune_mount(site->target, "reserved_clusters", "0");
	if (build_load_ballast(build, err) || build_list_free(build, err) ||
	    extent_set_subtract(&build->room, &build->room, &build->found, err) ||
	    build_choose_holes(build, err) || build_release(build, &build->gaps, err) ||
	    fence_ballast_trees(build, err))
		return -1;
	/* Every gap gets filled, so the search for the best of 200 gains nothing. */
	tune_mount(site->target, "mb_max_to_scan", "1");
	tune_mount(site->target, "mb_min_to_scan", "1");
	if (tenants_move_in(&build->twin->tenants, site, NULL, err) || sweep(build, err))
		return -1;
	return ballast_drop(&build->ballast, site, build->holes.count, err);
}
