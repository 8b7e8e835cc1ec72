#include "ager/like/tenants.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "ager/profile/builtins.h"

/* A little too many, so that it is the profile's files that take the last of the space. */
#define SURPLUS 1.003
/* Under this part of the capacity, the folders might be all that fits. */
#define LEAST_BUDGET_PART 500
/* The files are taken in this many passes, so that those that find no space are of all ages. */
#define NR_PASSES 251

/*
 * The built-in profiles are of far larger disks, and their rarest sizes would take most of a twin.
 * Any other may be the reference's own, where only a sparse file is longer than the disk.
 */
static int take_census(struct tenants *tenants, const struct workload_goal *goal,
		       uint64_t reference_bytes, struct error *err)
{
	if (builtin_profile_find(tenants->profile.name))
		return census_take(&tenants->census, &tenants->profile, goal, err);
	return census_take_without_churn(&tenants->census, &tenants->profile, goal,
					 max_u64(reference_bytes, goal->size_bytes), err);
}

int tenants_plan(struct tenants *tenants, const struct workload_goal *goal, uint64_t budget_bytes,
		 uint64_t reference_bytes, struct error *err)
{
	struct workload_goal own = *goal;

	if (budget_bytes < goal->space.capacity_bytes / LEAST_BUDGET_PART)
		return 0;
	own.space.base_bytes = 0;
	own.fullness = SURPLUS * (double)budget_bytes / (double)own.space.capacity_bytes;
	if (take_census(tenants, &own, reference_bytes, err) ||
	    folders_make(&tenants->folders, &tenants->census, err) ||
	    survivors_choose(&tenants->survivors, &tenants->profile, &tenants->census,
			     &tenants->folders, goal->seed, err))
		return error_wrap(err, "%s", tenants->profile.name);
	return 0;
}

void tenants_free(struct tenants *tenants)
{
	free(tenants->survivors.slots);
	folders_free(&tenants->folders);
}

static const char *path_of(const struct tenants *tenants, const struct slot *slot,
			   char text[PATH_MAX])
{
	const struct op_path path = { tenants->folders.paths[slot->folder], slot->birth_tick };

	return op_path_text(&path, text);
}

static int make_folders(const struct tenants *tenants, struct site *site, struct error *err)
{
	for (uint32_t i = 1; i < tenants->folders.count; i++)
		if (mkdirat(site->target->root_fd, tenants->folders.paths[i], 0777))
			return site_fail(site, tenants->folders.paths[i], "mkdir", err);
	return 0;
}

int tenants_create(struct tenants *tenants, struct site *site, struct error *err)
{
	char path[PATH_MAX];

	if (make_folders(tenants, site, err))
		return -1;
	for (uint32_t i = 0; i < tenants->survivors.count; i++)
		if (site_create(site, path_of(tenants, &tenants->survivors.slots[i], path), err) ||
		    site_step(site, STEPS_TO_CREATE, err))
			return -1;
	tenants->are_created = true;
	return 0;
}

static int grow(const struct site *site, struct supply *supply, const char *path,
		uint64_t *size_bytes, uint64_t goal_bytes, struct error *err)
{
	uint64_t before_bytes;

	do {
		uint64_t step_bytes = goal_bytes - *size_bytes;

		before_bytes = *size_bytes;
		if ((supply && supply->ask(supply, step_bytes, &step_bytes, err)) ||
		    site_grow(site, path, size_bytes, *size_bytes + step_bytes, err))
			return -1;
	} while (*size_bytes > before_bytes && *size_bytes < goal_bytes);
	return 0;
}

/* The file that meets the end of the space keeps what it got. */
static int move_in(const struct tenants *tenants, const struct slot *slot, const struct site *site,
		   struct supply *supply, bool *is_full, struct error *err)
{
	const uint64_t goal_bytes =
		(uint64_t)tenants->profile.axes[AXIS_SIZE].bins[slot->size_bin].value;
	uint64_t size_bytes = 0;
	char path[PATH_MAX];

	path_of(tenants, slot, path);
	if (*is_full)
		return tenants->are_created ? site_remove(site, path, err) : 0;
	if (grow(site, supply, path, &size_bytes, goal_bytes, err)) {
		*is_full = true;
		return err->code == ENOSPC ? 0 : -1;
	}
	*is_full = size_bytes < goal_bytes;
	return *is_full && !size_bytes ? site_remove(site, path, err) : 0;
}

/* The files of the census's last bin, or all the others. */
static int move_in_some(const struct tenants *tenants, bool of_last_bin, struct site *site,
			struct supply *supply, bool *is_full, struct error *err)
{
	const struct survivors *survivors = &tenants->survivors;

	/* From the youngest, whose number is the present from which ages are counted. */
	for (uint64_t pass = 1; pass <= NR_PASSES; pass++) {
		for (uint64_t back = pass; back <= survivors->count; back += NR_PASSES) {
			const struct slot *slot = &survivors->slots[survivors->count - back];

			if ((slot->size_bin == tenants->census.last_bin) == of_last_bin &&
			    (move_in(tenants, slot, site, supply, is_full, err) ||
			     site_step(site, STEPS_TO_ALLOCATE, err)))
				return -1;
		}
	}
	return 0;
}

int tenants_move_in(struct tenants *tenants, struct site *site, struct supply *supply,
		    struct error *err)
{
	bool is_full = false;

	if ((!tenants->are_created && make_folders(tenants, site, err)) ||
	    move_in_some(tenants, false, site, supply, &is_full, err))
		return -1;
	return move_in_some(tenants, true, site, supply, &is_full, err);
}

struct spare_name tenants_spare_name(struct tenants *tenants)
{
	const struct survivors *survivors = &tenants->survivors;
	uint64_t *number = &tenants->last_spare_number;
	uint32_t *passed = &tenants->nr_numbers_passed;
	struct spare_name name;

	for (++*number;
	     *passed < survivors->count && survivors->slots[*passed].birth_tick == *number;
	     ++*passed)
		++*number;
	snprintf(name.text, sizeof(name.text), "%" PRIu64, *number);
	return name;
}
