#include "ager/run/conclude.h"

#include <stdlib.h>

#include "ager/run/summary.h"
#include "ager/target/hollow.h"
#include "ager/target/paths.h"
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
	if (data != DATA_HOLLOW || hollow_files(session->target, session->cli, err) == 0)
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

static int examine(struct session *session, struct error *err)
{
	struct target *target = session->target;
	struct job *job = &session->job;

	if (count_files(session, err) || inspect_files(session, err))
		return -1;
	job->tree_hash = session->survey.hash;
	if (target_is_part(target))
		session->fullness =
			(double)session->survey.disk_bytes / (double)target->format.size_bytes;
	else if (target_settled_fullness(target, &session->fullness, err))
		return -1;
	warn_of_missed_fullness(session);
	if (session->workload->type->examine &&
	    session->workload->type->examine(session->workload, err))
		return -1;
	/* The image matters more than one sample. */
	if (timeline_end(session->timeline, session->fullness, err))
		cli_warn(session->cli, "the timeline lacks its last reading: %s", err->text);
	return 0;
}

static void foretell(struct session *session)
{
	const struct job *job = &session->job;
	struct space space = job->goal.space;

	if (job->sized_apart)
		target_predict(session->target, &space);
	session->survey.files = session->workload->nr_files ? session->workload->nr_files :
							      job->bookmark.tally.files;
	session->fullness = (double)(space.base_bytes + session->workload->used_bytes) /
			    (double)max_u64(space.capacity_bytes, 1);
}

static int save_target(struct session *session, const struct json_object *result, struct error *err)
{
	static const char *const keys[] = { "workload", "profile",     "pace",	   "churn",
					    "seed",	"data",	       "mkfs",	   "fullness",
					    "files",	"ops",	       "stop",	   "rmse",
					    "allocate", "commit_plan", "contents", "like" };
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
	json_object_put(provenance);
	return ret;
}

static bool wants_state(const struct session *session)
{
	return !session->dry_run && (session->always_save || session->stop != STOP_CONVERGED);
}

/* Adds to @err where the state went instead. Returns -1. */
static int rescue_state(const struct session *session, const struct job *job, struct error *err)
{
	const struct error cause = *err;
	struct error ignored;
	char path[PATH_MAX];
	struct outfile out;

	path_for_rescue(session->state_path, path);
	if (outfile_open(&out, path, false, &ignored) == 0 && job_save(job, &out, &ignored) == 0)
		error_set(err, cause.code, "%s; the state is safe in %s", cause.text, path);
	outfile_close(&out);
	return -1;
}

/* Paths are made absolute, so that the run can be resumed from any folder. */
static int save_state(struct session *session, struct error *err)
{
	const struct target *target = session->target;
	const struct workload *workload = session->workload;
	struct job job = session->job;
	char path[PATH_MAX];

	if (job.target.dir) {
		job.target.dir = target->root;
	} else {
		path_absolute(*target->rescued ? target->rescued : target->name, path);
		*(job.target.output ? &job.target.output : &job.target.device) = path;
		job.uuid = target->probe.uuid;
	}
	if (workload->type->save)
		workload->type->save(workload, job.settings);
	return job_save(&job, &session->state, err) ? rescue_state(session, &job, err) : 0;
}

static int keep_work(struct session *session, const struct json_object *result, struct error *err)
{
	const int ret = save_target(session, result, err);
	struct error state_err;

	if (!wants_state(session) || (ret && !*session->target->rescued))
		return ret;
	if (save_state(session, &state_err) == 0)
		return ret;
	if (ret)
		cli_warn(session->cli, "%s", err->text);
	*err = state_err;
	return -1;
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
	if (session->dry_run)
		foretell(session);
	else if (examine(session, &err))
		return give_up(session, &err);
	result = summary_make(session, wants_state(session));
	if ((!session->dry_run && keep_work(session, result, &err)) ||
	    timeline_finish(session->timeline, result, &err) ||
	    tables_write(&session->tables, result, &err)) {
		json_object_put(result);
		return give_up(session, &err);
	}
	summary_print(session, result);
	return announce_stop(session);
}
