/*
 * The drift workload: a weighted mix of operations on a file system that is kept at its fullness,
 * after fs-drift as Petrovic's thesis of 2017 uses it.
 */
#include <stdlib.h>
#include <unistd.h>

#include "ager/workload/drift/plan.h"
#include "ager/workload/headroom.h"
#include "ager/workload/registry.h"
#include "ager/workload/settings.h"
#include "lib/cli/output.h"
#include "lib/text/jsonio.h"
#include "lib/text/units.h"

/* About the thesis's 12 million operations on 300 GB. */
#define OPS_PER_FILE 6
#define MAX_SIGMA 5

struct drift {
	struct workload workload;
	struct drift_plan plan;
	uint64_t tick;
};

static const struct drift_args defaults = { .choice = CHOICE_MOVING,
					    .spread = 0.01,
					    .velocity = 0.0025,
					    .median_bytes = 4 * KIB,
					    .sigma = 2.5,
					    .fsync_share = 0.5,
					    .fanout = 3 };

static const char *const choice_names[] = { "uniform", "gaussian", "moving", NULL };

#define FIELD(name) offsetof(struct drift_args, name)

const struct cli_option drift_options[] = {
	{ "mix", CLI_STRING, FIELD(mix_path), "FILE",
	  .help = "fs-drift's table of operation,weight rows, from create, append, write, random_write, read, random_read, truncate, rename, hardlink, softlink, delete, readdir, remount and random_discard (a hole)",
	  .role = PATH_INPUT },
	{ "choice", CLI_CHOICE, FIELD(choice), .choices = choice_names,
	  .help = "how a file is chosen: all alike, by a bell curve, or by one that moves (the default)" },
	{ "spread", CLI_SHARE, FIELD(spread), "SHARE",
	  .help = "the curve's standard deviation, as a share of the files; the default is 1%" },
	{ "velocity", CLI_SHARE, FIELD(velocity), "SHARE",
	  .help = "how far it moves at each choice; the default is 0.25%" },
	{ "median-size", CLI_SIZE, FIELD(median_bytes), "SIZE", .min = 1,
	  .help = "of the log-normal sizes of new files, appends and writes; the default is 4K" },
	{ "size-sigma", CLI_NUMBER, FIELD(sigma), "X",
	  .help = "the standard deviation of their natural logarithm; the default is 2.5" },
	{ "fsyncs", CLI_SHARE, FIELD(fsync_share), "SHARE",
	  .help = "the changes to a file that end in an fsync; the default is 50%" },
	{ "release", CLI_SHARE, FIELD(release_share), "SHARE",
	  .help = "on reaching --fullness, delete this much of the file system, not just enough" },
	{ "fanout", CLI_COUNT, FIELD(fanout), "N", .min = 2, .max = 1000,
	  .help = "files go in N folders in each of N folders; the default is 3" },
	{ "fstrim-every", CLI_COUNT, FIELD(fstrim_ops), "OPS",
	  .help = "trim the free space after every OPS operations" },
	{ 0 },
};

static struct drift *own(const struct workload *workload)
{
	return container_of(workload, struct drift, workload);
}

static int read_args(struct drift_args *args, const struct json_object *settings, struct error *err)
{
	if (options_from_json(settings, drift_options, args, err))
		return -1;
	if (!(args->sigma >= 0 && args->sigma <= MAX_SIGMA))
		return error_set(err, EINVAL, "--size-sigma must be from 0 to %d", MAX_SIGMA);
	return 0;
}

static int configure(const struct cli *cli, const void *raw_args, struct json_object *settings,
		     struct error *err)
{
	const struct drift_args *args = raw_args;
	struct drift_args checked;
	struct mix mix;

	if (args->fstrim_ops && geteuid() != 0 && !cli_given(cli, "dry-run"))
		return error_set(err, EPERM, "--fstrim-every needs root; run with sudo");
	mix_set_default(&mix);
	if (args->mix_path && mix_load(&mix, args->mix_path, err))
		return -1;
	json_put(settings, "mix", mix_to_json(&mix));
	options_to_json(settings, cli, drift_options, args, &defaults);
	return read_args(&checked, settings, err);
}

static void close_drift(struct workload *workload)
{
	struct drift *self = own(workload);

	population_free(&self->plan.all);
	free(self);
}

static int open_drift(struct workload **out, const struct json_object *settings,
		      const struct workload_goal *goal, struct error *err)
{
	struct drift *self = calloc(1, sizeof(*self));
	struct workload *workload;
	struct drift_plan *plan;

	if (!self)
		return error_no_memory(err);
	workload = &self->workload;
	plan = &self->plan;
	plan->goal = *goal;
	headroom_keep(&plan->goal, workload);
	/* Filling at the end would miss the zeros that a file system puts beside a written range.
	 */
	workload->writes_data = goal->data != DATA_NONE;
	plan->goal.data =
		workload->writes_data || goal->allocate == ALLOCATE_BUFFERED ? DATA_ALL : DATA_NONE;
	if (read_args(&plan->args, settings, err) ||
	    mix_from_json(&plan->mix, json_find(settings, "mix"), err) ||
	    drift_plan_start(plan, err)) {
		close_drift(workload);
		return -1;
	}
	workload->type = &drift_workload;
	workload->nr_ticks = max_u64(OPS_PER_FILE * plan->usual_files, goal->max_ops);
	workload->nr_ops = workload->nr_ticks;
	workload->nr_inodes = plan->all.folders.count +
			      (plan->max_files + 1) * (plan->mix.weights[OP_SOFTLINK] > 0 ? 2 : 1);
	workload->swing_share = plan->args.release_share;
	workload->writes_some_data =
		plan->mix.weights[OP_WRITE] + plan->mix.weights[OP_RANDOM_WRITE] > 0;
	*out = workload;
	return 0;
}

static bool is_complete(const struct workload *workload)
{
	return own(workload)->tick == workload->nr_ticks;
}

static int next(struct workload *workload, struct op *op, struct error *err)
{
	struct drift *self = own(workload);
	struct drift_plan *plan = &self->plan;
	const uint64_t fstrim_ops = plan->args.fstrim_ops;

	if (is_complete(workload))
		return 0;
	if (fstrim_ops && self->tick % (fstrim_ops + 1) == fstrim_ops) {
		op->kind = OP_FSTRIM;
	} else {
		while (!population_take(&plan->all, op)) {
			if (drift_plan_step(plan, err))
				return -1;
		}
	}
	self->tick += op->kind != OP_MKDIR;
	workload->used_bytes = population_used_bytes(&plan->all);
	workload->nr_files += op->kind == OP_CREATE || op->kind == OP_HARDLINK;
	workload->nr_files -= op->kind == OP_DELETE && !op->of_softlink;
	return 1;
}

static void report(const struct workload *workload, struct json_object *result)
{
	const struct drift_plan *plan = &own(workload)->plan;
	struct json_object *drawn = json_put_object(result, "drawn");

	for (enum op_kind kind = 0; kind < NR_OP_KINDS; kind++) {
		if (mix_name(kind))
			json_put_u64(drawn, mix_name(kind), plan->nr_drawn[kind]);
	}
	json_put(result, "mix", mix_to_json(&plan->mix));
	json_put_u64(result, "filled_files", plan->nr_filled);
	json_put_u64(result, "released_files", plan->nr_released);
}

static void print(const struct json_object *result)
{
	cli_print_field(
		"held by", "creating %s files and deleting %s, apart from the mix",
		format_count(json_object_get_uint64(json_find(result, "filled_files"))).text,
		format_count(json_object_get_uint64(json_find(result, "released_files"))).text);
}

const struct workload_type drift_workload = {
	.default_fullness = 0.8,
	.default_allocation = ALLOCATE_BUFFERED,
	.configure = configure,
	.open = open_drift,
	.next = next,
	.is_complete = is_complete,
	.close = close_drift,
	.report = report,
	.print = print,
};
