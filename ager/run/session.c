#include "ager/run/session.h"

#include <math.h>

#include "ager/like/like.h"
#include "ager/run/conclude.h"
#include "lib/base/parallel.h"
#include "lib/cli/meter.h"
#include "lib/cli/output.h"

/* Beyond this many, threads mostly wait for the file system's locks. */
#define DEFAULT_MAX_THREADS 4

#define FIELD(name) offsetof(struct session_args, name)

const struct cli_option session_options[] = {
	{ "threads", CLI_COUNT, FIELD(nr_threads), "N", .min = 1, .max = PARALLEL_MAX_THREADS,
	  .help = "issue the calls from N threads; the default is one for each processor, up to 4; ext4, XFS and Btrfs take one, since more would change their layout" },
	{ "max-time", CLI_DURATION, FIELD(max_seconds), "TIME",
	  .help = "stop after aging for this long, such as 90s, 10m or 2h" },
	{ "max-overwrites", CLI_NUMBER, FIELD(max_overwrites), "N",
	  .help = "stop when N times the size has been allocated, in all" },
	{ "max-ops", CLI_COUNT, FIELD(max_ops), "N", .min = 1,
	  .help = "stop after N operations, in all" },
	{ "confidence", CLI_SHARE, FIELD(confidence), "P",
	  .help = "stop when the chi-squared confidence in the ages reaches P" },
	{ "timelines", CLI_GROUP, FIELD(timeline), .group = timeline_options },
	{ "tables", CLI_GROUP, FIELD(tables), .group = table_options },
	{ 0 },
};

static int check_timeline_args(const struct session *session, struct error *err)
{
	struct timeline_args args = session->args->timeline;

	if (timeline_recall(&args, session->job.settings, err))
		return -1;
	if (!args.path && (args.interval_ops || args.grep))
		return error_set(err, EINVAL, "--timeline-%s needs --timeline FILE",
				 args.unaged ? "unaged" :
				 args.grep   ? "grep" :
					       "every");
	if (args.path && session->dry_run)
		return error_set(err, EINVAL, "a dry run has nothing to record in --timeline");
	if (args.path && (!*args.path || strcmp(args.path, "-") == 0))
		return error_set(err, EINVAL,
				 "--timeline takes a file; standard output is for the summary");
	return 0;
}

int session_check_args(const struct session *session, struct error *err)
{
	const struct session_args *args = session->args;
	const struct {
		const char *name;
		double value;
	} limits[] = { { "max-time", args->max_seconds },
		       { "max-overwrites", args->max_overwrites },
		       { "confidence", args->confidence } };

	for (size_t i = 0; i < ARRAY_SIZE(limits); i++)
		if (cli_given(session->cli, limits[i].name) && limits[i].value <= 0)
			return error_set(err, EINVAL,
					 "--%s must be above 0; leave it out for no limit",
					 limits[i].name);
	if (!workload_types[session->job.workload]->confidence &&
	    (args->confidence > 0 || tables_wanted(&args->tables)))
		return error_set(
			err, EINVAL,
			"the %s workload fits no profile, so it has no --confidence and no tables",
			workload_names[session->job.workload]);
	return check_timeline_args(session, err);
}

static void close_workload(struct session *session)
{
	if (session->workload)
		session->workload->type->close(session->workload);
	session->workload = NULL;
}

static int open_workload(struct session *session, struct error *err)
{
	struct job *job = &session->job;

	if (job->like)
		return like_open(&session->workload, job->like, job->settings, &job->goal,
				 session->cli, err);
	return workload_types[job->workload]->open(&session->workload, job->settings, &job->goal,
						   err);
}

int session_open_workload(struct session *session, struct error *err)
{
	struct job *job = &session->job;

	close_workload(session);
	session->target->commits_on_request = job->commits_by_plan;
	session->target->keeps_allocated_blocks = job->goal.allocate == ALLOCATE_FALLOCATE;
	if (job->goal.allocate != ALLOCATE_BUFFERED)
		job->goal.space.inline_bytes = 0;
	job->goal.max_ops = max_u64(job->goal.max_ops, session->args->max_ops);
	return open_workload(session, err) ? -1 : session_check_data(session, err);
}

static int open_timeline(struct session *session, const struct timeline_args *args, bool force,
			 struct error *err)
{
	struct job *job = &session->job;
	const struct timeline_subject subject = { session->cli,	   workload_names[job->workload],
						  &job->goal,	   &session->workload,
						  session->target, &job->bookmark.tally };

	if (timeline_open(&session->timeline, args, &subject, session->resuming, force, err))
		return -1;
	timeline_remember(args, job->settings);
	return 0;
}

int session_open_outputs(struct session *session, bool replace_state, bool force, struct error *err)
{
	struct timeline_args timeline = session->args->timeline;

	if (timeline_recall(&timeline, session->job.settings, err) ||
	    (timeline.path && !session->args->timeline.path && !session->is_retry &&
	     path_set_add(session->cli->paths, PATH_OUTPUT, "the timeline", timeline.path, err)) ||
	    (timeline.path && open_timeline(session, &timeline, force, err)))
		return -1;
	if (!session->dry_run &&
	    outfile_open(&session->state, session->state_path, replace_state, err))
		return -1;
	return tables_open(&session->tables, &session->args->tables, force, err);
}

static struct limits limits_of(const struct session *session)
{
	const struct session_args *args = session->args;
	const double bytes = ceil(args->max_overwrites * (double)session->job.goal.size_bytes);

	return (struct limits){ .seconds = args->max_seconds,
				.ops = args->max_ops,
				.allocated_bytes = bytes < 0x1p64 ? (uint64_t)bytes : 0,
				.confidence = args->confidence };
}

static uint32_t threads_of(const struct session *session)
{
	const uint32_t asked = (uint32_t)session->args->nr_threads;

	if (!target_needs_one_thread(session->target))
		return asked ? asked : parallel_default_threads(DEFAULT_MAX_THREADS);
	if (asked > 1)
		cli_note(session->cli,
			 "on %s the calls come from one thread, since more would change the layout",
			 session->target->format.type);
	return 1;
}

static int age(struct session *session)
{
	struct job *job = &session->job;
	const uint32_t nr_threads = threads_of(session);
	struct meter meter;
	const struct executor_options options = {
		.batch.performer = { session->dry_run ? NULL : session->target, job->goal.seed,
				     session_writing(session), job->goal.allocate },
		.batch.nr_threads = nr_threads,
		.batch.observer = timeline_start(session->timeline),
		.commits = job->commits_by_plan ? &session->commits : NULL,
		.limits = limits_of(session),
		.progress = meter_start(&meter, session->cli,
					session->dry_run ? "planning" : "aging", "ops"),
	};
	const int ret = executor_run(session->workload, &options, &job->bookmark, &session->stop,
				     &session->cause);

	meter_finish(&meter);
	return ret;
}

static void warn_of_late_deletions(const struct session *session)
{
	if (!session->dry_run && !target_finish_deletions(session->target))
		cli_warn(
			session->cli,
			"without root ager cannot wait for XFS to free deleted files, so the free space will differ from run to run");
}

static int build_twin(struct session *session)
{
	if (like_build(session->workload, session->target, session->dry_run,
		       &session->job.bookmark.tally, &session->cause))
		return error_wrap(&session->cause, "the twin is unfinished");
	return 0;
}

int session_run(struct session *session)
{
	commit_plan_start(&session->commits, session->workload, &session->job.goal);
	/* What is not planned again has only tasks, and a commit before each. */
	if (session->workload->type->save)
		session->commits.count = session->job.bookmark.planned;
	if (session->job.goal.allocate == ALLOCATE_FALLOCATE &&
	    strcmp(session->target->format.type, "f2fs") == 0)
		cli_warn(
			session->cli,
			"this run began with fallocate, which places no blocks on f2fs, so its free space is not aged; start again with ager run");
	warn_of_late_deletions(session);
	if (*session->workload->warning)
		cli_warn(session->cli, "%s", session->workload->warning);
	if (*session->target->notice)
		cli_note(session->cli, "%s", session->target->notice);
	if (session->job.like ? build_twin(session) : age(session))
		return cli_fail(session->cli, &session->cause);
	return session_conclude(session);
}

void session_close(struct session *session)
{
	close_workload(session);
	timeline_close(session->timeline);
	tables_close(&session->tables);
	outfile_close(&session->state);
	target_close(session->target);
	job_free(&session->job);
}
