#include "ager/copy/sharing.h"

#include <linux/fs.h>
#include <search.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "lib/base/array.h"
#include "lib/base/fdio.h"
#include "lib/base/stop.h"

#define WHAT "reflinks"
#define COMPARE_BYTES (128 * KIB)

struct holding {
	struct extent addresses; /* first, so that a key needs no more */
	size_t holder;
	uint64_t start_bytes;
};

/* No two holdings overlap, and a key finds any that it overlaps. */
static int compare_addresses(const void *left, const void *right)
{
	const struct extent *a = left, *b = right;

	return (a->start_bytes >= b->end_bytes) - (a->end_bytes <= b->start_bytes);
}

static const struct holding *first_within(const struct sharing *sharing, struct extent key)
{
	const struct holding *first = NULL;
	const struct holding *const *found;

	while (key.start_bytes < key.end_bytes &&
	       (found = tfind(&key, &sharing->holdings, compare_addresses))) {
		first = *found;
		key.end_bytes = first->addresses.start_bytes;
	}
	return first;
}

static int hold(struct sharing *sharing, const char *path, const struct extent *addresses,
		uint64_t start_bytes, struct error *err)
{
	struct path_list *holders = &sharing->holders;
	struct holding *holding;

	if ((!holders->count || strcmp(holders->paths[holders->count - 1], path) != 0) &&
	    path_list_add(holders, path, err))
		return -1;
	holding = malloc(sizeof(*holding));
	if (!holding)
		return error_no_memory(err);
	*holding = (struct holding){ *addresses, holders->count - 1, start_bytes };
	if (tsearch(holding, &sharing->holdings, compare_addresses))
		return 0;
	free(holding);
	return error_no_memory(err);
}

/* What lay in pieces in the source is in one piece in the holder, and is cloned as one. */
static int add_clone(struct clone_plan *plan, const struct clone *clone, struct error *err)
{
	struct clone *last = plan->count ? &plan->clones[plan->count - 1] : NULL;

	if (last && last->holder == clone->holder &&
	    last->range.end_bytes == clone->range.start_bytes &&
	    last->holder_start_bytes + extent_bytes(&last->range) == clone->holder_start_bytes)
		last->range.end_bytes = clone->range.end_bytes;
	else if (array_reserve(plan->clones, plan->capacity, plan->count + 1, err))
		return -1;
	else
		plan->clones[plan->count++] = *clone;
	return extent_set_add(&plan->ranges, clone->range.start_bytes, extent_bytes(&clone->range),
			      err);
}

static int plan_range(struct sharing *sharing, const struct pair *pair,
		      const struct shared_range *shared, bool can_clone, struct clone_plan *plan,
		      struct error *err)
{
	struct extent rest = { shared->address, shared->address + extent_bytes(&shared->range) };

	while (rest.start_bytes < rest.end_bytes) {
		const struct holding *held = first_within(sharing, rest);
		const uint64_t at_bytes =
			shared->range.start_bytes + rest.start_bytes - shared->address;
		struct extent part = rest;
		struct clone clone;

		if (!held || held->addresses.start_bytes > rest.start_bytes) {
			part.end_bytes = held ? held->addresses.start_bytes : rest.end_bytes;
			if (hold(sharing, pair->entry->path, &part, at_bytes, err))
				return -1;
		} else {
			part.end_bytes = min_u64(held->addresses.end_bytes, rest.end_bytes);
			clone = (struct clone){ { at_bytes, at_bytes + extent_bytes(&part) },
						held->holder,
						held->start_bytes + part.start_bytes -
							held->addresses.start_bytes };
			if (!can_clone)
				pair_lose(pair, WHAT, EOPNOTSUPP);
			else if (add_clone(plan, &clone, err))
				return -1;
		}
		rest.start_bytes = part.end_bytes;
	}
	return 0;
}

int sharing_plan(struct sharing *sharing, const struct pair *pair, const struct file_map *map,
		 struct clone_plan *plan, struct error *err)
{
	/* Cloning an empty file to itself changes nothing. */
	if (map->nr_shared && !sharing->probed) {
		sharing->can_clone = ioctl(pair->to_fd, FICLONE, pair->to_fd) == 0;
		sharing->probed = true;
	}
	for (size_t i = 0; i < map->nr_shared; i++) {
		const struct shared_range *shared = &map->shared[i];
		/* XFS makes a hole of an unwritten range that it clones. */
		const bool survives =
			pair->route->to.magic == BTRFS_SUPER_MAGIC ||
			!extent_set_overlaps(&map->unwritten, shared->range.start_bytes, 1);

		if (plan_range(sharing, pair, shared, sharing->can_clone && survives, plan, err))
			return -1;
	}
	return 0;
}

/* An address is no proof: a source that is in use may have given the blocks to another file. */
static int check_alike(const struct pair *pair, const struct file_clone_range *range, bool *alike,
		       struct error *err)
{
	const char *path = pair->entry->path;
	uint8_t wanted[COMPARE_BYTES], held[COMPARE_BYTES];

	*alike = true;
	if (pair->route->hollow)
		return 0;
	for (uint64_t done = 0; *alike && done < range->src_length; done += COMPARE_BYTES) {
		const size_t length_bytes = min_u64(range->src_length - done, COMPARE_BYTES);

		if (stop_check(err) ||
		    fd_read_at(pair->from_fd, path, wanted, length_bytes, range->dest_offset + done,
			       err) ||
		    fd_read_at((int)range->src_fd, path, held, length_bytes,
			       range->src_offset + done, err))
			return -1;
		*alike = memcmp(wanted, held, length_bytes) == 0;
	}
	return 0;
}

/* Part of a block can be cloned only from the end of one file to the end of another. */
static uint64_t clonable_bytes(const struct pair *pair, const struct clone *clone,
			       uint64_t holder_bytes)
{
	const uint64_t size_bytes = pair->entry->stat->stx_size;
	const uint64_t own_rest = size_bytes - min_u64(size_bytes, clone->range.start_bytes);
	const uint64_t held_rest = holder_bytes - min_u64(holder_bytes, clone->holder_start_bytes);
	const uint64_t bytes = min_u64(extent_bytes(&clone->range), min_u64(own_rest, held_rest));

	return bytes == own_rest && bytes == held_rest ?
		       bytes :
		       round_down_to(bytes, pair->route->to.block_bytes);
}

/* Sets *@done_bytes to how much of the start of @clone is in place. */
static int clone_from(int holder_fd, const struct pair *pair, const struct clone *clone,
		      uint64_t *done_bytes, struct error *err)
{
	struct file_clone_range range = { .src_fd = holder_fd,
					  .src_offset = clone->holder_start_bytes,
					  .dest_offset = clone->range.start_bytes };
	struct stat holder;
	bool alike;

	if (holder_fd < 0 || fstat(holder_fd, &holder))
		return pair_refused(pair, WHAT, err);
	range.src_length = clonable_bytes(pair, clone, (uint64_t)holder.st_size);
	if (check_alike(pair, &range, &alike, err))
		return -1;
	if (!alike)
		pair_lose(pair, WHAT, 0);
	if (!range.src_length || !alike)
		return 0;
	if (ioctl(pair->to_fd, FICLONERANGE, &range))
		return pair_refused(pair, WHAT, err);
	*done_bytes = range.src_length;
	return 0;
}

int sharing_clone(const struct sharing *sharing, const struct pair *pair,
		  const struct clone_plan *plan, struct extent_set *missed, struct error *err)
{
	for (size_t i = 0; i < plan->count; i++) {
		const struct clone *clone = &plan->clones[i];
		int fd = revisit_open(pair->route->root_fd, sharing->holders.paths[clone->holder]);
		uint64_t done_bytes = 0, rest_bytes;
		const int ret = clone_from(fd, pair, clone, &done_bytes, err);

		fd_close(&fd);
		rest_bytes = extent_bytes(&clone->range) - done_bytes;
		if (ret ||
		    extent_set_add(missed, clone->range.start_bytes + done_bytes, rest_bytes, err))
			return -1;
		/* A last block that is shared in part does not count. */
		if (rest_bytes > pair->route->from.block_bytes)
			pair_lose(pair, WHAT, 0);
	}
	return 0;
}

void clone_plan_free(struct clone_plan *plan)
{
	free(plan->clones);
	extent_set_free(&plan->ranges);
}

void sharing_free(struct sharing *sharing)
{
	tdestroy(sharing->holdings, free);
	path_list_free(&sharing->holders);
}
