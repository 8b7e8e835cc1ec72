/*
 * Past a file's end, XFS aims as far beyond its last block on the device as the new range is in the
 * file. The hole that this leaves is collapsed at once, so the file stays an ordinary one.
 */
#include "ager/like/anchors.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lib/fs/xfs/xfs_geometry.h"
#include "lib/tree/file_extents.h"

#define FOLDER "anchor"
#define FILE_IN_FOLDER FOLDER "/file"
#define TRIES_PER_ANCHOR 4
/* A group that refuses this many ranges in a row has only its reserve left. */
#define MAX_REFUSALS 8

/* A file on its way along its group. */
struct walker {
	struct site *site;
	const char *name;
	int fd;
	uint64_t size_bytes;
	uint64_t end_bytes; /* on the device, of its last block */
};

struct landing {
	uint64_t logical_bytes;
	struct extent place; /* of the extent that holds that offset, from there on */
};

static void note_landing(void *ctx, const struct fiemap_extent *extent)
{
	struct landing *landing = ctx;

	if (!landing->place.end_bytes)
		landing->place = (struct extent){ extent->fe_physical + landing->logical_bytes -
							  extent->fe_logical,
						  extent->fe_physical + extent->fe_length };
}

/* The place is empty if there is no space. Returns 0, or -1 with errno set. */
static int allocate(int fd, uint64_t logical_bytes, uint64_t length_bytes, struct extent *place)
{
	struct landing landing = { .logical_bytes = logical_bytes };

	if ((fallocate(fd, 0, (off_t)logical_bytes, (off_t)length_bytes) && errno != ENOSPC) ||
	    file_for_each_extent_in(fd, logical_bytes, length_bytes, note_landing, &landing))
		return -1;
	*place = landing.place;
	return 0;
}

/* New folders go to each group in turn, and a file starts near its folder. */
static int cast_one(struct anchors *anchors, const struct site *site, struct tenants *tenants,
		    uint64_t *nr_cast, struct error *err)
{
	const int root_fd = site->target->root_fd;
	struct anchor *anchor, *end;
	struct extent place = { 0 };
	int fd, ret;

	if (mkdirat(root_fd, FOLDER, 0777))
		return site_fail(site, FOLDER, "mkdir", err);
	fd = site_open(site, FILE_IN_FOLDER, err);
	if (fd < 0)
		return -1;
	ret = allocate(fd, 0, site->block_bytes, &place) ?
		      site_fail(site, FILE_IN_FOLDER, "allocate", err) :
		      0;
	close(fd);
	if (ret)
		return -1;
	anchor = &anchors->files[place.start_bytes / anchors->group_bytes * ANCHOR_ROUNDS];
	for (end = anchor + ANCHOR_ROUNDS; anchor < end && *anchor->name.text;)
		anchor++;
	if (anchor < end && place.end_bytes) {
		*anchor = (struct anchor){ tenants_spare_name(tenants), place.start_bytes };
		ret = renameat(root_fd, FILE_IN_FOLDER, root_fd, anchor->name.text);
		++*nr_cast;
	} else {
		ret = unlinkat(root_fd, FILE_IN_FOLDER, 0);
	}
	return ret || unlinkat(root_fd, FOLDER, AT_REMOVEDIR) ?
		       site_fail(site, FOLDER, "delete", err) :
		       0;
}

int anchors_cast(struct anchors *anchors, struct site *site, struct tenants *tenants,
		 struct error *err)
{
	struct xfs_geometry geometry;
	uint64_t count, nr_cast = 0;

	if (xfs_get_geometry(site->target->root_fd, site->target->name, &geometry, err))
		return -1;
	count = (uint64_t)geometry.nr_groups * ANCHOR_ROUNDS;
	anchors->files = calloc(count, sizeof(*anchors->files));
	if (!anchors->files)
		return error_no_memory(err);
	anchors->nr_groups = geometry.nr_groups;
	anchors->group_bytes = (uint64_t)geometry.group_blocks * geometry.block_bytes;
	for (uint64_t tries = 0; nr_cast < count && tries < count * TRIES_PER_ANCHOR; tries++)
		if (cast_one(anchors, site, tenants, &nr_cast, err))
			return -1;
	return 0;
}

/* Returns 1 if the file now ends in the range, 0 if XFS gave other blocks or none, or -1. */
static int try_take(struct walker *walker, uint64_t start_bytes, uint64_t length_bytes,
		    struct error *err)
{
	const uint64_t gap_bytes = start_bytes - walker->end_bytes;
	struct extent place;

	if (allocate(walker->fd, walker->size_bytes + gap_bytes, length_bytes, &place))
		return site_fail(walker->site, walker->name, "allocate", err);
	if (place.start_bytes != start_bytes || extent_bytes(&place) != length_bytes) {
		if (ftruncate(walker->fd, (off_t)walker->size_bytes))
			return site_fail(walker->site, walker->name, "truncate", err);
		return target_commit(walker->site->target, false, err);
	}
	if (gap_bytes && fallocate(walker->fd, FALLOC_FL_COLLAPSE_RANGE, (off_t)walker->size_bytes,
				   (off_t)gap_bytes))
		return site_fail(walker->site, walker->name, "collapse", err);
	walker->size_bytes += length_bytes;
	walker->end_bytes = place.end_bytes;
	return 1;
}

/* Takes as much of the range's start as it can. Returns whether that is any, or -1. */
static int take(struct walker *walker, uint64_t start_bytes, uint64_t end_bytes, struct error *err)
{
	uint64_t at = start_bytes;

	/* No extent of XFS's is much longer. */
	for (uint64_t step_bytes = GIB; step_bytes && at < end_bytes;) {
		int ret;

		step_bytes = min_u64(step_bytes, end_bytes - at);
		ret = try_take(walker, at, step_bytes, err);
		if (ret < 0 || site_step(walker->site, 0, err))
			return -1;
		if (ret)
			at += step_bytes;
		else
			step_bytes = round_down_to(step_bytes / 2, walker->site->block_bytes);
	}
	return at > start_bytes;
}

static int walk_group(struct site *site, const struct anchor *anchor, uint64_t group_end_bytes,
		      const struct extent_set *ranges, struct error *err)
{
	struct walker walker = { site, anchor->name.text, site_open(site, anchor->name.text, err),
				 site->block_bytes, anchor->start_bytes + site->block_bytes };
	uint32_t nr_refusals = 0;
	int ret = 0;

	if (walker.fd < 0)
		return -1;
	for (size_t i = extent_set_find(ranges, walker.end_bytes);
	     i < ranges->count && ranges->extents[i].start_bytes < group_end_bytes && ret >= 0 &&
	     nr_refusals < MAX_REFUSALS;
	     i++) {
		ret = take(&walker, ranges->extents[i].start_bytes, ranges->extents[i].end_bytes,
			   err);
		nr_refusals = ret ? 0 : nr_refusals + 1;
	}
	close(walker.fd);
	return ret < 0 ? -1 : 0;
}

int anchors_take(const struct anchors *anchors, struct site *site, uint32_t round,
		 const struct extent_set *ranges, struct error *err)
{
	for (uint64_t group = 0; group < anchors->nr_groups; group++) {
		const struct anchor *anchor = &anchors->files[group * ANCHOR_ROUNDS + round];

		if (*anchor->name.text &&
		    walk_group(site, anchor, (group + 1) * anchors->group_bytes, ranges, err))
			return -1;
	}
	return 0;
}

int anchors_release(const struct anchors *anchors, struct site *site, uint32_t round,
		    struct error *err)
{
	for (uint64_t group = 0; group < anchors->nr_groups; group++) {
		const char *name = anchors->files[group * ANCHOR_ROUNDS + round].name.text;
		char path[PATH_MAX + sizeof(struct spare_name)];

		snprintf(path, sizeof(path), "%s/%s", site->target->root, name);
		if (*name && truncate(path, (off_t)site->block_bytes))
			return site_fail(site, name, "truncate", err);
	}
	return 0;
}

void anchors_free(struct anchors *anchors)
{
	free(anchors->files);
}
