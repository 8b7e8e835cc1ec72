#include "ager/run/sizing.h"

#include "ager/target/likeness.h"
#include "lib/cli/output.h"
#include "lib/text/units.h"

/* Spare inodes, should the user's mkfs options make room for more files than predicted. */
#define SPARE_INODES_PART 8

static int plan_for_format(struct session *session, const struct format *format, bool *guessed,
			   struct error *err)
{
	struct format planned = *format;

	planned.size_bytes = session->job.goal.size_bytes;
	planned.mixed = space_needs_mixed(&planned, session->job.goal.fullness);
	*guessed = !space_predict(&session->job.goal.space, &planned);
	if (!session->job.goal.space.capacity_bytes)
		return error_set(err, ERANGE, "%s is too small for %s; give a larger size",
				 format_size(planned.size_bytes).text, planned.type);
	return session_open_workload(session, err);
}

static void choose_mixed(struct session *session)
{
	const struct workload_goal *goal = &session->job.goal;
	struct format *format = &session->target->format;
	const double fullness =
		goal->fullness * (double)goal->size_bytes / (double)format->size_bytes;

	format->mixed = !session->job.target.mkfs_options && space_needs_mixed(format, fullness);
	if (format->mixed)
		cli_warn(
			session->cli,
			"a Btrfs of this size sets too much aside for metadata to get %.0f%% full, so it is made with --mixed",
			100 * fullness);
}

/*
 * A run with --workload-size is made to be compared with a run on a target of that size. mkfs
 * picks some features by the size, and so do we, so this target takes those of that one.
 */
static void take_after_workload_size(struct session *session)
{
	const struct job *job = &session->job;
	struct format *format = &session->target->format;
	struct format other = { .type = format->type, .size_bytes = job->goal.size_bytes };
	const bool mixed =
		!job->target.mkfs_options && space_needs_mixed(&other, job->goal.fullness);
	const struct mkfs_request request = {
		.type = other.type,
		.options = mixed ? "--mixed" : job->target.mkfs_options,
		.size_bytes = other.size_bytes,
		.nr_inodes = format->nr_inodes,
	};
	struct error err;

	if (mixed && !format->mixed)
		cli_warn(
			session->cli,
			"a Btrfs of %s is made with --mixed to get %.0f%% full, so this one is too",
			format_size(other.size_bytes).text, 100 * job->goal.fullness);
	format->mixed |= mixed;
	if (session->dry_run || !recipe_knows(format->type))
		return;
	if (recipe_foretell(&format->like, &request, &err) && err.code != EINTR)
		cli_warn(session->cli, "%s may be formatted otherwise than a target of %s: %s",
			 session->target->name, format_size(other.size_bytes).text, err.text);
}

int sizing_predict(struct session *session, struct error *err)
{
	struct target *target = session->target;
	struct job *job = &session->job;
	struct format format = target->format;
	bool guessed;

	if (!job->sized_apart)
		job->goal.size_bytes = format.size_bytes;
	if (job->target.dir && !job->sized_apart) {
		target_predict(target, &job->goal.space);
		return session_open_workload(session, err);
	}
	/* Inode tables take space from the files, so the second plan needs no more than the first.
	 */
	if (plan_for_format(session, &format, &guessed, err))
		return -1;
	if (session->dry_run && (job->target.mkfs_options || guessed))
		cli_warn(
			session->cli,
			"without running mkfs.%s its overheads are a guess, and so are these figures",
			format.type);
	format.nr_inodes = session->workload->nr_inodes;
	format.nr_inodes += format.nr_inodes / SPARE_INODES_PART;
	target->format.nr_inodes = format.nr_inodes;
	if (!job->target.dir)
		choose_mixed(session);
	if (!job->target.dir && job->sized_apart)
		take_after_workload_size(session);
	if (job->like && !session->dry_run)
		reference_shape_format(job->like, &target->format, session->cli);
	return plan_for_format(session, &format, &guessed, err);
}

int sizing_confirm(struct session *session, struct error *err)
{
	struct job *job = &session->job;
	const struct recipe *like = &session->target->format.like;
	const char *model =
		job->like ? job->like->name : "a target of the --workload-size would be";
	struct target_needs needs;
	struct space measured;

	if (job->target.dir)
		return 0;
	if (target_measure(session->target, &measured, err))
		return -1;
	if (*like->type &&
	    target_compare_format(session->target, like, model, session->cli, NULL, err))
		return -1;
	if (job->like ||
	    (!job->sized_apart && !space_agrees(&job->goal.space, &measured, job->goal.fullness))) {
		if (!job->like)
			cli_note(
				session->cli,
				"the new file system is not laid out as --dry-run assumes, so the plan follows its real capacity");
		job->goal.space = measured;
		if (session_open_workload(session, err))
			return -1;
	}
	needs = session_needs(session);
	return target_check_room(session->target, &needs, err);
}
