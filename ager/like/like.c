#include "ager/like/like.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>

#include "ager/like/placement.h"
#include "ager/like/verdict.h"
#include "ager/workload/profile/fit.h"
#include "lib/base/clock.h"
#include "lib/base/memory.h"
#include "lib/cli/meter.h"
#include "lib/cli/output.h"
#include "lib/text/jsonio.h"
#include "lib/text/units.h"

/* Its files are large and so few, and terabytes take minutes. */
#define DEFAULT_PROFILE "meyer"
/* Of the kernel's memory and the ramdisk's, for the records of a free extent and a used one. */
#define SYSTEM_BYTES_PER_EXTENT 160
/* Ballast, anchors, and the folders that those are made in. */
#define SPARE_INODES 64

struct like {
	struct workload workload;
	const struct cli *cli;
	struct space space;
	struct twin twin;
	struct verdict verdict;
	struct fit fit;
};

static struct like *own(const struct workload *workload)
{
	return container_of(workload, struct like, workload);
}

int like_check_args(const struct cli *cli, struct error *err)
{
	static const struct {
		const char *why;
		const char *names[7];
	} refusals[] = {
		{ "needs a new file system to itself; use -o or --device", { "dir" } },
		{ "takes any size; use --size", { "workload-size" } },
		{ "makes the profile's last files with no churn", { "pace", "churn", "timeline" } },
		{ "builds the twin in one go, which cannot be stopped and resumed",
		  { "state", "max-time", "max-ops", "max-overwrites", "confidence" } },
	};

	for (size_t i = 0; i < ARRAY_SIZE(refusals); i++)
		for (const char *const *name = refusals[i].names; *name; name++)
			if (cli_given(cli, *name))
				return error_set(err, EINVAL,
						 "--%s does not go with --like, which %s", *name,
						 refusals[i].why);
	return 0;
}

int like_configure(const struct cli *cli, struct json_object *settings, struct error *err)
{
	struct profile profile;

	if (cli_given(cli, "profile"))
		return 0;
	if (profile_load(&profile, DEFAULT_PROFILE, err))
		return -1;
	json_put(settings, "profile", profile_to_json(&profile));
	return 0;
}

static void close_like(struct workload *workload)
{
	tenants_free(&own(workload)->twin.tenants);
	free(own(workload));
}

static double age_seconds(const struct workload *workload, const struct found_file *file)
{
	return fit_age_seconds(file, max_u64(workload->nr_ticks, file->newest));
}

static void inspect(struct workload *workload, const struct found_file *file)
{
	own(workload)->fit.now_tick = file->newest;
	fit_add(&own(workload)->fit, file);
}

static int examine(struct workload *workload, struct error *err)
{
	struct like *self = own(workload);

	if (verdict_measure(&self->verdict, &self->twin, workload->target, err))
		return -1;
	verdict_warn(&self->verdict, &self->twin, self->cli);
	return 0;
}

static void report(const struct workload *workload, struct json_object *result)
{
	const struct like *self = own(workload);
	const struct tenants *tenants = &self->twin.tenants;

	json_put_string(result, "profile", tenants->profile.name);
	json_put_double(result, "dropped_share", tenants->census.dropped_share);
	json_put_double(result, "dropped_byte_share", tenants->census.dropped_byte_share);
	fit_report(&self->fit, result);
	json_put(result, "free", free_summary_to_json(&self->verdict.free));
	json_put(result, "like", verdict_to_json(&self->verdict, &self->twin));
}

static void print(const struct json_object *result)
{
	cli_print_field("profile", "%s", json_text(json_find(result, "profile")));
	fit_print(result);
	verdict_print(json_find(result, "like"));
}

static const struct workload_type like_workload = {
	.close = close_like,
	.age_seconds = age_seconds,
	.inspect = inspect,
	.examine = examine,
	.report = report,
	.print = print,
};

/* All but a few blocks of an empty file system's base are reserves, which its maps list as free. */
static int choose_free_bytes(struct twin *twin, struct workload_goal *goal, struct error *err)
{
	const struct reference *reference = twin->reference;
	const double capacity = (double)goal->space.capacity_bytes;
	const double reserved = (double)goal->space.base_bytes;
	const double bytes = reference->fullness > 0 ?
				     (1 - reference->fullness) * capacity + reserved :
				     reference->free_share * (double)goal->size_bytes;

	twin->free_bytes = (uint64_t)llround(fmin(fmax(bytes, reserved), capacity));
	goal->fullness = fmin(fmax(1 - (bytes - reserved) / capacity, DBL_MIN), 1);
	return twin->free_bytes >= goal->space.block_bytes ?
		       0 :
		       error_set(err, ERANGE, "a twin of %s would have no free block; raise --size",
				 format_size(goal->size_bytes).text);
}

static int check_memory(const struct twin *twin, struct error *err)
{
	const uint64_t nr_extents = histogram_extents(&twin->wanted.histogram);
	const uint64_t needed_bytes =
		nr_extents * (PLACEMENT_BYTES_PER_EXTENT + SYSTEM_BYTES_PER_EXTENT);
	const uint64_t available_bytes = memory_available_bytes("");

	if (needed_bytes <= available_bytes)
		return 0;
	return error_set(
		err, ENOMEM,
		"%s free extents would take about %s of memory, and %s is available; a smaller --size keeps the same shares",
		format_count(nr_extents).text, format_size(needed_bytes).text,
		format_size(available_bytes).text);
}

static int plan(struct like *self, const struct json_object *settings, struct workload_goal *goal,
		struct error *err)
{
	struct twin *twin = &self->twin;
	const struct space *space = &goal->space;
	struct allowance allowance = { .block_bytes = space->block_bytes,
				       .longest_bytes = space->capacity_bytes };

	if (choose_free_bytes(twin, goal, err) ||
	    profile_from_json(&twin->tenants.profile, json_find(settings, "profile"), err))
		return -1;
	allowance.free_bytes = twin->free_bytes;
	wanted_scale(&twin->wanted, &twin->reference->result.free, &allowance);
	self->workload.used_bytes = space->capacity_bytes - twin->free_bytes;
	if (!cli_given(self->cli, "dry-run") && check_memory(twin, err))
		return -1;
	return tenants_plan(&twin->tenants, goal,
			    self->workload.used_bytes -
				    min_u64(self->workload.used_bytes, space->base_bytes),
			    twin->reference->size_bytes, err);
}

int like_open(struct workload **out, const struct reference *reference,
	      const struct json_object *settings, struct workload_goal *goal, const struct cli *cli,
	      struct error *err)
{
	struct like *self = calloc(1, sizeof(*self));
	const struct tenants *tenants;

	if (!self)
		return error_no_memory(err);
	tenants = &self->twin.tenants;
	self->cli = cli;
	self->space = goal->space;
	self->twin.reference = reference;
	self->twin.seed = goal->seed;
	self->fit.profile = &tenants->profile;
	if (plan(self, settings, goal, err)) {
		close_like(&self->workload);
		return -1;
	}
	self->workload.type = &like_workload;
	self->workload.nr_ticks = tenants->survivors.nr_ticks;
	self->workload.nr_files = tenants->census.nr_files;
	self->workload.nr_inodes =
		self->workload.nr_files + tenants->census.nr_folders + SPARE_INODES;
	if (cli_given(cli, "profile"))
		census_warn(&tenants->census, &tenants->profile, goal, &self->workload);
	*out = &self->workload;
	return 0;
}

static void foretell(struct like *self, const struct target *target)
{
	const struct tenants *tenants = &self->twin.tenants;

	self->fit.now_tick = tenants->survivors.nr_ticks;
	for (uint32_t i = 0; i < tenants->survivors.count; i++) {
		const struct slot *slot = &tenants->survivors.slots[i];

		fit_add_slot(&self->fit, slot, slot->birth_tick, &tenants->folders);
	}
	verdict_foretell(&self->verdict, &self->twin, target->format.type);
	verdict_warn(&self->verdict, &self->twin, self->cli);
}

int like_build(struct workload *workload, struct target *target, bool dry_run, struct tally *tally,
	       struct error *err)
{
	struct like *self = own(workload);
	const double start_seconds = clock_seconds();
	struct site site = { .target = target, .block_bytes = self->space.block_bytes };
	struct meter meter;
	int ret;

	tally->allocated_bytes = workload->used_bytes;
	tally->files = workload->nr_files;
	tally->ops = workload->nr_files + 2 * histogram_extents(&self->twin.wanted.histogram);
	if (dry_run) {
		foretell(self, target);
		return 0;
	}
	workload->target = target;
	site.progress = meter_start(&meter, self->cli, "building the twin", NULL);
	ret = twin_build(&self->twin, &site, err);
	meter_finish(&meter);
	tally->seconds = clock_seconds() - start_seconds;
	return ret;
}
