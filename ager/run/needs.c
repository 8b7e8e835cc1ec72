/* What a session writes into its files, and so asks of its target. */
#include "ager/run/session.h"

#include <math.h>

#include "ager/target/hollow.h"
#include "ager/workload/headroom.h"

/* Another program writes the files, and needs what it wrote for as long as the run lasts. */
static bool has_real_contents(const struct session *session)
{
	return workload_types[session->job.workload]->only_buffered;
}

enum data_mode session_data_mode(const struct session *session)
{
	const struct workload_goal *goal = &session->job.goal;

	if (goal->data == DATA_HOLLOW)
		return DATA_HOLLOW;
	/* Filling at the end would move the blocks, where nothing is overwritten in place. */
	if (goal->allocate == ALLOCATE_BUFFERED &&
	    (goal->data != DATA_NONE || !hollow_stores_zeros(session->target)))
		return DATA_ALL;
	return session->workload->writes_data ? DATA_ALL : goal->data;
}

enum writing session_writing(const struct session *session)
{
	const enum data_mode data = session_data_mode(session);
	const bool buffered = session->job.goal.allocate == ALLOCATE_BUFFERED;

	if (data == DATA_ALL)
		return WRITING_BYTES;
	if (buffered || (data == DATA_HOLLOW && session->workload->writes_data))
		return WRITING_ZEROS;
	return data == DATA_HOLLOW ? WRITING_ZEROS_ON_REQUEST : WRITING_BYTES_ON_REQUEST;
}

int session_check_data(const struct session *session, struct error *err)
{
	if (session->job.goal.data != DATA_HOLLOW)
		return 0;
	if (has_real_contents(session) && session->target->args.dir)
		return error_set(
			err, ENOTSUP,
			"the files of the %s workload are made hollow once their file system is unmounted; use -o or --device, or leave out --data",
			workload_names[session->job.workload]);
	return hollow_check(session->target, err);
}

enum contents session_contents(const struct session *session)
{
	if (session->job.goal.data != DATA_HOLLOW)
		return CONTENTS_KEPT;
	if (!has_real_contents(session))
		return CONTENTS_ZEROS;
	return session->stop == STOP_CONVERGED ? CONTENTS_ERASED : CONTENTS_KEPT;
}

static void add_memory_needs(const struct session *session, struct target_needs *needs)
{
	const struct target *target = session->target;
	const uint64_t size_bytes = target->format.size_bytes;
	const enum fallocate_effect effect = space_fallocate_effect(target->format.type);
	const enum data_mode data = session_data_mode(session);
	const bool buffered = session->job.goal.allocate == ALLOCATE_BUFFERED;

	if (session_writing(session) == WRITING_ZEROS && !has_real_contents(session)) {
		needs->shedding = SHED_ZEROS;
		/* Nothing but the free space bounds what is written between two commits. */
		if (!buffered)
			needs->written_bytes = size_bytes - min_u64(size_bytes, needs->used_bytes);
	} else if (buffered) {
		needs->shedding = SHED_FREED;
		needs->written_bytes = needs->used_bytes && effect != FALLOCATE_UNKNOWN ?
					       needs->used_bytes :
					       size_bytes;
	} else if (data == DATA_ALL || session->workload->writes_some_data ||
		   effect != FALLOCATE_PLACES) {
		needs->written_bytes = size_bytes;
	} else if (data == DATA_FINAL) {
		needs->written_bytes = needs->used_bytes;
	} else if (data == DATA_HOLLOW && !hollow_is_free(target)) {
		needs->written_bytes = hollow_held_bytes(target, needs->used_bytes);
	}
}

struct target_needs session_needs(const struct session *session)
{
	const struct job *job = &session->job;
	struct target_needs needs = { .nr_inodes = session->workload->nr_inodes };
	struct workload_goal held = job->goal;

	held.fullness = fmin(held.fullness, headroom_most_fullness(&held));
	needs.used_bytes = workload_budget_bytes(&held);
	/* The rest may be padding and metadata, which compress. */
	if (job->goal.data == DATA_FINAL || job->goal.data == DATA_ALL)
		needs.kept_bytes = needs.used_bytes / 4 * 3;
	add_memory_needs(session, &needs);
	return needs;
}
