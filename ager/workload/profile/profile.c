/* The profile workload: Geriatrix's aging (Kadekodi et al., USENIX ATC 2018). */
#include <stdlib.h>

#include "ager/workload/profile/fit.h"
#include "ager/workload/profile/schedule.h"
#include "ager/workload/headroom.h"
#include "ager/workload/registry.h"
#include "ager/workload/settings.h"
#include "lib/cli/output.h"

/* Enough to take the free space a few times over, and little beside a long plan. */
#define LOOK_AHEAD_TICKS_PER_FILE 16

struct profile_args {
	const char *profile;
	enum pace pace;
	enum churn churn;
};

struct profile_workload {
	struct workload workload;
	struct profile profile;
	struct census census;
	struct folders folders;
	struct survivors survivors;
	enum pace pace; /* as the user chose it */
	struct pacing pacing;
	struct schedule schedule;
	uint32_t next_folder; /* to be made */
	bool has_looked_ahead;
	struct fit found;
};

static const char *const pace_names[] = { "full", "fast", NULL };
static const char *const churn_names[] = { "even", "natural", NULL };

const struct cli_option profile_options[] = {
	{ "profile", CLI_STRING, offsetof(struct profile_args, profile), "NAME|PATH",
	  .help = "a built-in (see ager profile list), a profile file or a Geriatrix profile directory; the default is agrawal, or meyer with --like",
	  .role = PATH_BY_COMMAND },
	{ "pace", CLI_CHOICE, offsetof(struct profile_args, pace), .choices = pace_names,
	  .help = "full (the default) performs every tick; fast gives the same files and nearly the same free space, and skips the ticks that the profile can spare" },
	{ "churn", CLI_CHOICE, offsetof(struct profile_args, churn), .choices = churn_names,
	  .help = "short-lived files come from each size bin alike (even, the default, as in Geriatrix), or by the bins' weights" },
	{ 0 },
};

static struct profile_workload *own(const struct workload *workload)
{
	return container_of(workload, struct profile_workload, workload);
}

static int configure(const struct cli *cli, const void *raw_args, struct json_object *settings,
		     struct error *err)
{
	const struct profile_args *args = raw_args;
	struct profile profile;

	if ((args->profile && profile_add_paths(cli->paths, args->profile, err)) ||
	    profile_load(&profile, args->profile ? args->profile : "agrawal", err))
		return -1;
	if (*profile.warning)
		cli_warn(cli, "%s", profile.warning);
	json_put_string(settings, "pace", pace_names[args->pace]);
	json_put_string(settings, "churn", churn_names[args->churn]);
	json_put_u64(settings, "pacing", 2);
	json_put(settings, "profile", profile_to_json(&profile));
	return 0;
}

static void close_profile(struct workload *workload)
{
	struct profile_workload *self = own(workload);

	schedule_free(&self->schedule);
	free(self->survivors.slots);
	folders_free(&self->folders);
	free(self);
}

static int make_plan(struct profile_workload *self, const struct json_object *settings,
		     const struct workload_goal *goal, struct error *err)
{
	uint32_t pace, churn;

	if (json_get_choice(settings, "pace", pace_names, &pace, err) ||
	    json_get_choice(settings, "churn", churn_names, &churn, err) ||
	    profile_from_json(&self->profile, json_find(settings, "profile"), err))
		return -1;
	self->pace = pace;
	self->schedule = (struct schedule){ .survivors = &self->survivors,
					    .census = &self->census,
					    .pacing = &self->pacing,
					    .churn = churn };
	if (census_take(&self->census, &self->profile, goal, err) ||
	    folders_make(&self->folders, &self->census, err) ||
	    survivors_choose(&self->survivors, &self->profile, &self->census, &self->folders,
			     goal->seed, err) ||
	    schedule_start(&self->schedule, goal, err))
		return error_wrap(err, "%s", self->profile.name);
	if (pace == PACE_FAST && !json_find(settings, "pacing"))
		pace = PACE_FAST_VERSION_1;
	pacing_choose(&self->pacing, pace, &self->survivors);
	return 0;
}

static int open_profile(struct workload **out, const struct json_object *settings,
			const struct workload_goal *goal, struct error *err)
{
	struct profile_workload *self = calloc(1, sizeof(*self));
	struct workload_goal held = *goal;
	struct workload *workload;

	if (!self)
		return error_no_memory(err);
	workload = &self->workload;
	headroom_keep(&held, workload);
	if (make_plan(self, settings, &held, err)) {
		close_profile(workload);
		return -1;
	}
	self->next_folder = 1;
	self->found.profile = &self->profile;
	workload->type = &profile_workload;
	workload->nr_ticks = self->survivors.nr_ticks;
	workload->nr_ops = pacing_length(&self->pacing, &self->survivors);
	workload->nr_inodes = (uint64_t)self->census.nr_files + self->census.nr_folders;
	workload->used_bytes = self->census.folder_bytes;
	census_warn(&self->census, &self->profile, goal, workload);
	*out = workload;
	return 0;
}

static uint64_t size_of(const struct profile_workload *self, const struct slot *slot)
{
	return (uint64_t)self->profile.axes[AXIS_SIZE].bins[slot->size_bin].value;
}

static bool is_near_end(const struct profile_workload *self)
{
	const uint64_t tick = self->schedule.tick, nr_files = self->survivors.count;

	if (tick < nr_files)
		return false;
	return self->survivors.nr_ticks - tick <= LOOK_AHEAD_TICKS_PER_FILE * nr_files ||
	       (self->pacing.commit_ops && self->schedule.nr_born >= self->pacing.closing_birth);
}

static int next(struct workload *workload, struct op *op, struct error *err)
{
	struct profile_workload *self = own(workload);
	struct move move;

	if (self->next_folder < self->folders.count) {
		op->kind = OP_MKDIR;
		op->path.folder = self->folders.paths[self->next_folder++];
		return 1;
	}
	if (!self->has_looked_ahead && is_near_end(self)) {
		if (schedule_bytes_to_come(&self->schedule, &workload->bytes_to_come, err))
			return -1;
		self->has_looked_ahead = true;
	}
	if (!schedule_next(&self->schedule, &move))
		return 0;
	workload->commit_ops = self->schedule.commit_ops;
	op->path = (struct op_path){ self->folders.paths[move.slot->folder], move.file };
	if (move.creates) {
		op->kind = OP_CREATE;
		op->length_bytes = size_of(self, move.slot);
		workload->used_bytes += self->census.file_bytes[move.slot->size_bin];
		if (self->has_looked_ahead)
			workload->bytes_to_come -= self->census.file_bytes[move.slot->size_bin];
	} else {
		op->kind = OP_DELETE;
		workload->used_bytes -= self->census.file_bytes[move.slot->size_bin];
	}
	return 1;
}

static bool is_complete(const struct workload *workload)
{
	const struct profile_workload *self = own(workload);

	return self->schedule.nr_born == self->survivors.count;
}

/* The fit by the planner's own word, for when there is no tree to walk. */
static void fit_plan(const struct profile_workload *self, struct fit *fit)
{
	*fit = (struct fit){ .profile = &self->profile, .now_tick = self->schedule.tick };
	for (uint32_t i = 0; i < self->survivors.count; i++) {
		const struct slot *slot = &self->survivors.slots[i];

		if (slot->occupant)
			fit_add_slot(fit, slot, slot->occupant, &self->folders);
	}
}

static double confidence(const struct workload *workload)
{
	const struct profile_workload *self = own(workload);
	struct fit fit;

	if (self->schedule.tick < self->survivors.count)
		return 0;
	fit_plan(self, &fit);
	return fit_confidence(&fit, AXIS_AGE);
}

static double age_seconds(const struct workload *workload, const struct found_file *file)
{
	return fit_age_seconds(file, workload->nr_ticks);
}

static void inspect(struct workload *workload, const struct found_file *file)
{
	struct fit *found = &own(workload)->found;

	found->now_tick = file->newest;
	fit_add(found, file);
}

static void report(const struct workload *workload, struct json_object *result)
{
	const struct profile_workload *self = own(workload);
	struct fit fit = self->found;

	if (!workload->target)
		fit_plan(self, &fit);
	json_put_string(result, "profile", self->profile.name);
	json_put_string(result, "pace", pace_names[self->pace]);
	json_put_string(result, "churn", churn_names[self->schedule.churn]);
	json_put_double(result, "dropped_share", self->census.dropped_share);
	json_put_double(result, "dropped_byte_share", self->census.dropped_byte_share);
	fit_report(&fit, result);
}

static void print(const struct json_object *result)
{
	cli_print_field("profile", "%s, %s pace, %s churn",
			json_object_get_string(json_find(result, "profile")),
			json_object_get_string(json_find(result, "pace")),
			json_object_get_string(json_find(result, "churn")));
	fit_print(result);
}

const struct workload_type profile_workload = {
	.default_fullness = 0.7,
	.configure = configure,
	.open = open_profile,
	.next = next,
	.is_complete = is_complete,
	.close = close_profile,
	.confidence = confidence,
	.age_seconds = age_seconds,
	.inspect = inspect,
	.report = report,
	.print = print,
};
