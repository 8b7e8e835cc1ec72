#include "rollback/experiment/experiment.h"

#include <inttypes.h>
#include <stdlib.h>

#include "lib/cli/output.h"
#include "lib/image/omissions.h"
#include "rollback/experiment/run.h"
#include "rollback/metrics/units.h"
#include "rollback/result/analysis.h"
#include "rollback/result/export.h"
#include "rollback/result/saving.h"
#include "rollback/result/setting.h"
#include "rollback/result/tables.h"

#define LEAST_FILE_READ_BYTES (256 * KIB)

struct experiment {
	struct rig rig;
	struct schedule schedule;
	struct result result;
	struct saving saving;
	struct json_object *units; /* in which each metric is recorded */
	bool began;		   /* the device was brought to an image */
	char failure[1024]; /* of the first run that failed, in this sitting or an earlier one */
};

static bool is_done(const void *ctx, uint32_t image, uint32_t round)
{
	return result_run(ctx, image, round);
}

static int set_up(struct experiment *self, struct error *err)
{
	const struct experiment_args *args = self->rig.args;
	struct result *result = &self->result;
	struct rig *rig = &self->rig;
	uint32_t first;

	if (rig_open(rig, err) || setting_describe(result, rig, err) ||
	    (args->output && saving_begin(&self->saving, result, rig, err)) ||
	    schedule_make(&self->schedule, args, rig->lineup.count, is_done, result, err))
		return -1;
	lineup_warn_of_unlikeness(&rig->lineup, result->notices);
	result_announce(result, rig->cli, result->notices);
	first = self->schedule.count ? self->schedule.turns->image : result_last_image(result);
	if (rig_load(rig, first, &self->schedule, err))
		return -1;
	json_put(result->doc, "cache", cache_to_json(&rig->cache));
	if (rig->why_uncounted && rig->baseline.dev->is_block)
		json_put_format(result->notices, NULL, "%s has no metrics device.*: %s",
				args->baseline.device, rig->why_uncounted);
	result_announce(result, rig->cli, result->notices);
	self->began = true;
	return 0;
}

/* Such as "run 3 of aged". */
static void name_turn(char *name, size_t size_bytes, const struct rig *rig, struct turn turn)
{
	const bool labelled = is_comparison(rig->args);

	snprintf(name, size_bytes, "%s %" PRIu32 "%s%s",
		 turn.kind == TURN_WARMUP ? "warm-up" : "run", turn.round, labelled ? " of " : "",
		 labelled ? rig->lineup.entrants[turn.image].label : "");
}

static void note_failure(struct experiment *self, struct turn turn, const char *failure)
{
	char name[512];

	if (*self->failure || !failure || !*failure)
		return;
	name_turn(name, sizeof(name), &self->rig, turn);
	snprintf(self->failure, sizeof(self->failure), "%.200s in %s", failure, name);
}

static void note_earlier_runs(struct experiment *self)
{
	for (uint32_t round = 1; round <= self->rig.args->repeat; round++)
		for (uint32_t image = 0; image < self->rig.lineup.count; image++) {
			const struct json_object *run = result_run(&self->result, image, round);

			note_failure(self, (struct turn){ TURN_COUNTED, image, round },
				     run_failure(run));
			if (!run_failure(run))
				units_recall(self->units, run);
		}
}

static void tell_progress(const struct rig *rig, const struct run *run)
{
	const bool is_warmup = run->turn.kind == TURN_WARMUP, labelled = is_comparison(rig->args);

	cli_note(rig->cli, "%s%s%s %" PRIu32 " of %" PRIu64 " took %s; %s rolled back%s%s in %s",
		 labelled ? rig->lineup.entrants[run->turn.image].label : "", labelled ? ": " : "",
		 is_warmup ? "warm-up" : "run", run->turn.round,
		 is_warmup ? rig->args->warmup : rig->args->repeat,
		 format_duration(run->performance.steps[STEP_COMMAND].seconds).text,
		 format_size(run->undo.dirty_bytes).text, run->switched_to ? ", and on to " : "",
		 run->switched_to ? run->switched_to : "", format_duration(run->undo.seconds).text);
}

/* A command that only writes reads a little metadata too. If nothing was counted, it may have read.
 */
static void warn_of_hollow_reads(const struct rig *rig, const struct run *run)
{
	const struct metrics *metrics = &run->performance.metrics;
	const char *warning = image_hollow_read_warning(rig->lineup.entrants[run->turn.image].image,
							rig->args->baseline.gaps);

	if (warning && run->performance.ran[STEP_COMMAND] &&
	    !(metrics_get(metrics, "device.read_bytes") < LEAST_FILE_READ_BYTES))
		json_put_string(metrics->warnings, NULL, warning);
}

static int record(struct experiment *self, struct run *run, struct error *err)
{
	struct performance *performance = &run->performance;
	struct result *result = &self->result;
	const struct rig *rig = &self->rig;

	if (run->turn.kind == TURN_COUNTED && !*performance->failure)
		units_align(self->units, &performance->metrics);
	warn_of_hollow_reads(rig, run);
	result_announce_run(result, rig->cli, run->turn.image, performance->metrics.warnings);
	if (performance->ran[STEP_COMMAND] && !rig->promotion.is_saved)
		tell_progress(rig, run);
	note_failure(self, run->turn, performance->failure);
	if (run->turn.kind != TURN_COUNTED)
		return 0;
	if (result_add_run(result, run->turn.image, run_to_json(run, rig), err))
		return -1;
	if (!rig->args->output)
		return 0;
	return saving_add_run(&self->saving, result, run->turn.image, run->turn.round, err);
}

static const char *nothing_saved(const struct experiment_args *args)
{
	return args->save ? ", and nothing is saved" : "";
}

static int check_not_stopped(const struct rig *rig, struct error *err)
{
	const int signo = rig_stop_signal(rig);

	if (!signo || rig->promotion.is_saved)
		return 0;
	return error_set(err, EINTR, "interrupted by SIG%s; %s is rolled back%s%s",
			 sigabbrev_np(signo), rig->args->baseline.device, nothing_saved(rig->args),
			 rig->args->output && !rig->args->save ? "; go on with --resume" : "");
}

static int play_turn(struct experiment *self, size_t index, struct error *err)
{
	const struct schedule *schedule = &self->schedule;
	const struct turn *next = &schedule->turns[min_u64(index + 1, schedule->count - 1)];
	struct run run = { .turn = schedule->turns[index] };
	struct error later;
	int ret = run_play(&self->rig, &run, next->image, err);

	if (run.finished && run.turn.kind != TURN_SURVEY && record(self, &run, ret ? &later : err))
		ret = -1;
	run_free(&run);
	return ret ? ret : check_not_stopped(&self->rig, err);
}

static int play(struct experiment *self, struct error *err)
{
	const struct experiment_args *args = self->rig.args;

	self->units = json_object_new_object();
	if (!self->units)
		return error_no_memory(err);
	note_earlier_runs(self);
	for (size_t i = 0; i < self->schedule.count && (!*self->failure || args->keep_going); i++)
		if (play_turn(self, i, err))
			return -1;
	if (!*self->failure)
		return 0;
	return error_set(err, ECHILD, "%s; %s is rolled back%s", self->failure,
			 args->baseline.device, nothing_saved(args));
}

static int print(struct cli *cli, const struct experiment *self, struct error *err)
{
	const struct experiment_args *args = self->rig.args;
	const struct result *result = &self->result;

	if (cli->json)
		cli_print_json(cli, json_object_get(result->doc));
	else if (!result->nr_runs)
		return 0;
	else if (args->csv)
		export_csv(result, stdout);
	else if (args->markdown)
		export_markdown(result, stdout);
	else if (tables_print(result, err))
		return -1;
	else
		promotion_print(&self->rig.promotion);
	return 0;
}

/* @failure is what has ended the experiment early, or NULL. */
static int finish(struct cli *cli, struct experiment *self, const struct error *failure,
		  struct error *err)
{
	struct result *result = &self->result;
	const struct rig *rig = &self->rig;
	struct error later;
	int ret;

	if (!result->doc && setting_describe(result, rig, err))
		return -1;
	if (is_comparison(rig->args))
		json_put_string(result->doc, "device_holds",
				rig->is_exact ? rig->lineup.entrants[rig->held].label : NULL);
	if (rig->args->save)
		json_put(result->doc, "saved", promotion_to_json(&rig->promotion));
	if (failure)
		json_put_string(result->doc, "error", failure->text);
	/* An experiment that was refused leaves its file as it was, and prints no old runs. */
	if (!self->began && !cli->json)
		return 0;
	ret = self->began && result->nr_runs && rig->args->output ?
		      saving_finish(&self->saving, result, err) :
		      analyse(result, err);
	if (print(cli, self, ret ? &later : err))
		ret = -1;
	result_announce(result, cli, json_member(result->doc, "warnings"));
	return ret;
}

int experiment_main(struct cli *cli, const void *args)
{
	struct experiment *self = calloc(1, sizeof(*self));
	struct error err, later;
	int status = STATUS_DONE;

	if (!self) {
		error_no_memory(&err);
		return cli_fail(cli, &err);
	}
	if (rig_configure(&self->rig, cli, args, &err)) {
		status = cli_usage_error(cli, "%s", err.text);
	} else {
		const bool failed = set_up(self, &err) || play(self, &err);

		/* Printing may block, or end us, and must not keep the device from others. */
		rig_release(&self->rig);
		if (finish(cli, self, failed ? &err : NULL, &later))
			status = cli_fail(cli, &later);
		if (failed && (status == STATUS_DONE || strcmp(later.text, err.text) != 0))
			status = cli_fail(cli, &err);
	}
	rig_close(&self->rig);
	schedule_free(&self->schedule);
	result_free(&self->result);
	json_object_put(self->units);
	free(self);
	return status;
}
