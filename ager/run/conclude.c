#include "ager/run/conclude.h"

#include <math.h>
#include <stdlib.h>
#include <unistd.h>

#include "ager/run/state.h"
#include "ager/run/summary.h"
#include "ager/target/hollow.h"
#include "lib/base/stop.h"
#include "lib/cli/meter.h"
#include "lib/cli/output.h"
#include "lib/text/fields.h"
#include "lib/text/jsonio.h"

static bool has_failed(const struct session *session)
{
	return stop_is_failure(session->stop);
}

static int count_files(struct session *session, struct error *err)
{
	struct meter meter;
	const int ret = survey_tree(&session->survey, session->target->root,
				    meter_start(&meter, session->cli, "counting", "files"),
				    session->job.bookmark.tally.files, err);

	meter_finish(&meter);
	return ret;
}

static int inspect_files(struct session *session, struct error *err)
{
	struct meter meter;
	const int ret = survey_inspect(
		&session->survey, session->target->root, session->workload, session->job.start_time,
		meter_start(&meter, session->cli, "examining", "files"), err);

	meter_finish(&meter);
	return ret;
}

static void fill(struct session *session)
{
	struct meter meter;
	struct progress *progress = meter_start(&meter, session->cli, "writing data", NULL);

	if (count_files(session, &session->cause) ||
	    survey_fill(&session->survey, session->target->root, session->job.goal.seed, progress,
			&session->cause))
		session->stop = stop_reason_of(&session->cause);
	meter_finish(&meter);
}

/* Fails only if nothing is left that is worth saving. */
static int give_data(struct session *session, struct error *err)
{
	const enum data_mode data = session_data_mode(session);

	if (session->dry_run || has_failed(session))
		return 0;
	if (data == DATA_FINAL)
		fill(session);
	/* What another program wrote has no unwritten ranges. */
	if (data != DATA_HOLLOW || session->workload->type->only_buffered ||
	    hollow_files(session->target, session->cli, err) == 0)
		return 0;
	if (session->target->root_fd < 0)
		return -1;
	session->cause = *err;
	session->stop = stop_reason_of(err);
	return 0;
}

/* What follows is what keeps the work, so a signal, or a second one, must not cut it short. */
static void hold_signals(const struct session *session)
{
	stop_hold(NULL);
	if (stop_take() && !session->dry_run)
		cli_note(session->cli, "stopping, once the work so far is saved");
}

static void warn_of_missed_fullness(const struct session *session)
{
	const struct job *job = &session->job;
	const double tolerance = strcmp(session->target->format.type, "btrfs") == 0 ? 0.03 : 0.01;
	const double shortfall = job->goal.fullness - session->fullness;

	if (session->stop == STOP_CONVERGED && !job->sized_apart && job->goal.fullness > 0 &&
	    (shortfall < -tolerance || shortfall > session->workload->swing_share + tolerance))
		cli_warn(session->cli, "%s ended %.1f%% full, and not %.1f%% as planned",
			 session->target->name, 100 * session->fullness, 100 * job->goal.fullness);
}

static int measure_fullness(struct session *session, struct error *err)
{
	struct target *target = session->target;

	session->fullness = NAN;
	if (!target_is_part(target))
		return target_settled_fullness(target, &session->fullness, err);
	if (session->is_counted)
		session->fullness =
			(double)session->survey.disk_bytes / (double)target->format.size_bytes;
	return 0;
}

/* The image and the state matter more than any figure, so nothing here ends the run. */
static void examine(struct session *session)
{
	const struct workload_type *type = session->workload->type;
	const struct cli *cli = session->cli;
	struct error err;

	session->is_counted = count_files(session, &err) == 0;
	session->job.tree_hash = session->is_counted ? session->survey.hash : 0;
	session->is_examined = session->is_counted && inspect_files(session, &err) == 0;
	if (!session->is_examined)
		cli_warn(cli,
			 "the files could not be surveyed, so the result lacks their figures%s: %s",
			 type->age_seconds ? " and their times do not follow their ages" : "",
			 err.text);
	if (measure_fullness(session, &err))
		cli_warn(cli, "the result lacks the fullness: %s", err.text);
	warn_of_missed_fullness(session);
	if (session->is_examined && type->examine && type->examine(session->workload, &err)) {
		session->is_examined = false;
		cli_warn(cli, "the result lacks the figures of the free space: %s", err.text);
	}
	if (timeline_end(session->timeline, session->fullness, &err))
		cli_warn(cli, "the timeline lacks its last reading: %s", err.text);
}

static void foretell(struct session *session)
{
	const struct job *job = &session->job;
	struct space space = job->goal.space;

	session->is_counted = session->is_examined = true;
	if (job->sized_apart)
		target_predict(session->target, &space);
	session->survey.files = session->workload->nr_files ? session->workload->nr_files :
							      job->bookmark.tally.files;
	session->fullness = (double)(space.base_bytes + session->workload->used_bytes) /
			    (double)max_u64(space.capacity_bytes, 1);
}

static int save_target(struct session *session, struct json_object *result, struct error *err)
{
	static const char *const keys[] = { "workload", "profile",  "pace",	   "churn",
					    "seed",	"data",	    "mkfs",	   "mkfs_version",
					    "fullness", "files",    "ops",	   "stop",
					    "rmse",	"allocate", "commit_plan", "contents",
					    "like" };
	struct json_object *provenance = json_object_new_object();
	struct meter meter;
	int ret;

	for (size_t i = 0; i < ARRAY_SIZE(keys); i++)
		if (json_find(result, keys[i]))
			json_put(provenance, keys[i], json_object_get(json_find(result, keys[i])));
	session->target->contents = session_contents(session);
	ret = target_finish(session->target, provenance,
			    meter_start(&meter, session->cli, "saving", NULL), err);
	meter_finish(&meter);
	if (*session->target->notice)
		cli_warn(session->cli, "%s", session->target->notice);
	json_put(result, "contents", json_object_get(json_find(provenance, "contents")));
	json_object_put(provenance);
	return ret;
}

static bool wants_state(const struct session *session)
{
	return !session->dry_run && (session->always_save || session->stop != STOP_CONVERGED);
}

/* Of several failures the last is the error, and the earlier ones become warnings. */
static void note_failure(const struct session *session, const struct error *failure, int *ret,
			 struct error *err)
{
	if (*ret)
		cli_warn(session->cli, "%s", err->text);
	*err = *failure;
	*ret = -1;
}

/* A kill at any point leaves a state that suits both the target and the timeline. */
static int keep_work(struct session *session, struct json_object *result, struct error *err)
{
	const bool made_state = wants_state(session) && state_save_ahead(session);
	int ret = save_target(session, result, err);
	struct error failure;

	if (ret && !*session->target->rescued) {
		if (made_state)
			unlink(session->state_path);
		return -1;
	}
	if (timeline_finish(session->timeline, result, &failure))
		note_failure(session, &failure, &ret, err);
	if (wants_state(session) && state_save(session, &failure))
		note_failure(session, &failure, &ret, err);
	return ret;
}

static const char *advice_of(const struct session *session)
{
	if (session->stop != STOP_NO_SPACE)
		return "to go on";
	return session->job.target.dir ? "free some space, and then" :
					 "start again with a lower --fullness, or try once more";
}

static int announce_stop(const struct session *session)
{
	const char *const argv[] = { "ager", "resume", session->state_path, NULL };
	struct error err = session->cause;
	char *command;

	if (session->stop == STOP_CONVERGED || session->dry_run)
		return has_failed(session) ? cli_fail(session->cli, &err) : STATUS_DONE;
	command = join_words(argv);
	error_set(&err, err.code, "%s; %s: %s",
		  has_failed(session) ? session->cause.text : "stopped at a limit",
		  advice_of(session), command ? command : "ager resume");
	free(command);
	if (has_failed(session))
		return cli_fail(session->cli, &err);
	cli_note(session->cli, "%s", err.text);
	return STATUS_DONE;
}

static int give_up(const struct session *session, const struct error *err)
{
	if (has_failed(session))
		cli_warn(session->cli, "the run was stopped: %s", session->cause.text);
	return cli_fail(session->cli, err);
}

int session_conclude(struct session *session)
{
	struct json_object *result;
	struct error err;

	if (give_data(session, &err))
		return give_up(session, &err);
	/* No state could take up a twin, so one that lacks its data is not kept. */
	if (session->job.like && has_failed(session))
		return cli_fail(session->cli, &session->cause);
	hold_signals(session);
	/* A failure to write back is told only once, and no image may be made of what it leaves. */
	if (!session->dry_run && target_commit(session->target, true, &err))
		return give_up(session, &err);
	if (session->dry_run)
		foretell(session);
	else
		examine(session);
	result = summary_make(session, wants_state(session));
	if ((!session->dry_run && keep_work(session, result, &err)) ||
	    (session->is_examined && tables_write(&session->tables, result, &err))) {
		json_object_put(result);
		return give_up(session, &err);
	}
	if (!session->is_examined && tables_wanted(&session->args->tables))
		cli_warn(session->cli, "no tables were written, for lack of the files' figures");
	summary_print(session, result);
	return announce_stop(session);
}
