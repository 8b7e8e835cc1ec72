/* ager resume */
#include "ager/run/commands.h"

#include <unistd.h>

#include "ager/run/session.h"
#include "lib/cli/output.h"

/* In place of an exit status. */
#define TRY_THE_OTHER (-1)

struct resume_args {
	const char *moved_to;
	bool force;
	struct session_args session;
};

static const struct cli_option options[] = {
	{ "session", CLI_GROUP, offsetof(struct resume_args, session), .group = session_options },
	{ "target", CLI_STRING, offsetof(struct resume_args, moved_to), "PATH",
	  .help = "where the image, device or directory is now, if it has moved",
	  .role = PATH_BY_COMMAND },
	{ "force", CLI_FLAG, offsetof(struct resume_args, force),
	  .help = "overwrite existing tables, or a timeline that is not this run's" },
	{ 0 },
};

static const char **path_of(struct target_args *target)
{
	return target->dir ? &target->dir : target->device ? &target->device : &target->output;
}

static int find_target(struct session *session, const char *moved_to, struct error *err)
{
	struct target_args *target = &session->job.target;
	const char **path = path_of(target);
	const enum path_role role = target->dir	   ? PATH_FILLED :
				    target->device ? PATH_TARGET :
						     PATH_OUTPUT;

	if (moved_to)
		*path = moved_to;
	if (access(*path, F_OK) == 0 || errno != ENOENT)
		return session->is_retry ?
			       0 :
			       path_set_add(session->cli->paths, role, "the target", *path, err);
	return error_set(err, ENOENT, "%s: is not there; if it has moved, give --target", *path);
}

static int check_tree(const struct session *session, struct error *err)
{
	struct survey survey;

	if (!session->job.tree_hash) {
		cli_warn(session->cli,
			 "%s has no record of the files, so a change to %s would go unnoticed",
			 session->state_path, session->target->name);
		return 0;
	}
	if (survey_tree(&survey, session->target->root, NULL, 0, err))
		return -1;
	if (survey.hash == session->job.tree_hash)
		return 0;
	return error_set(
		err, ESTALE,
		"%s: its files are not those that %s records: they were changed since, or by a run that was killed before it could save its state; start again with ager run",
		session->target->name, session->state_path);
}

static int prepare(struct session *session, const struct resume_args *args, struct error *err)
{
	struct job *job = &session->job;
	struct target_needs needs;

	session->always_save = true;
	if (find_target(session, args->moved_to, err) ||
	    target_open(&session->target, &job->target, TARGET_RESUME, err))
		return -1;
	if (session_open_workload(session, err))
		return error_wrap(err, "%s", session->state_path);
	needs = session_needs(session);
	if (session_open_outputs(session, true, args->force, err) ||
	    target_reopen(session->target, &needs, job->uuid, err))
		return -1;
	return check_tree(session, err);
}

/*
 * A run that was killed while it saved has left two states. This takes the one that seems to suit
 * the target, or on a retry the one that does not. Sets *@has_two.
 */
static int load_state(struct session *session, struct resume_args *args, bool *has_two,
		      struct error *err)
{
	struct job *job = &session->job;

	if (job_load(job, session->state_path, err))
		return -1;
	*has_two = args->session.timeline.may_end_early = job_has_next(job);
	session->took_next =
		*has_two &&
		job_next_suits(job, args->moved_to ? args->moved_to : *path_of(&job->target)) !=
			session->is_retry;
	if (!session->took_next)
		return 0;
	return job_take_next(job, err) ? error_wrap(err, "%s", session->state_path) : 0;
}

static int resume_from(struct cli *cli, struct resume_args args, bool other)
{
	struct session session = {
		.cli = cli, .args = &args.session, .resuming = true, .is_retry = other
	};
	bool loaded, has_two = false;
	struct error err;
	int status;

	snprintf(session.state_path, sizeof(session.state_path), "%s", cli->operands[0]);
	loaded = load_state(&session, &args, &has_two, &err) == 0;
	if (loaded && session_check_args(&session, &err))
		status = cli_usage_error(cli, "%s", err.text);
	else if (!loaded || prepare(&session, &args, &err))
		status = has_two && !other && err.code == ESTALE ? TRY_THE_OTHER :
								   cli_fail(cli, &err);
	else
		status = session_run(&session);
	session_close(&session);
	return status;
}

static int resume(struct cli *cli, const void *raw_args)
{
	const struct resume_args *args = raw_args;
	int status;

	if (strcmp(cli->operands[0], "-") == 0)
		return cli_usage_error(cli, "the state must be a file, since it is written again");
	status = resume_from(cli, *args, false);
	return status == TRY_THE_OTHER ? resume_from(cli, *args, true) : status;
}

const struct cli_command resume_command = {
	.name = "resume",
	.synopsis = "STATE",
	.summary = "go on with a run that was stopped",
	.details =
		"Checks that the image, device or directory is as the state records it, and goes on to the same files that an unbroken run would have reached. The image and the state are replaced. The earlier limits no longer apply; give new ones to stop again.",
	.examples = "sudo ager resume aged.img.zst.state\n"
		    "sudo ager resume aged.img.zst.state --max-time 1h\n"
		    "sudo ager resume loop3.state --target /dev/loop5",
	.options = options,
	.args_bytes = sizeof(struct resume_args),
	.min_operands = 1,
	.max_operands = 1,
	.operands = { { "STATE", PATH_OUTPUT } },
	.run = resume,
};
