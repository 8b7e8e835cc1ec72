/* What a session writes into its files, and so asks of its target. */
#include "ager/run/session.h"

#include <math.h>

#include "ager/workload/headroom.h"

/* A file system that compresses gives zeros next to no blocks. */
static bool stores_zeros(const struct target *target)
{
	const char *options = target->args.dir ? target->host.options : target->args.mount_options;

	return space_fallocate_effect(target->format.type) != FALLOCATE_UNKNOWN &&
	       !(options && strstr(options, "compress"));
}

enum data_mode session_data_mode(const struct session *session)
{
	const struct workload_goal *goal = &session->job.goal;

	/* Filling at the end would move the blocks, where nothing is overwritten in place. */
	if (goal->allocate == ALLOCATE_BUFFERED &&
	    (goal->data != DATA_NONE || !stores_zeros(session->target)))
		return DATA_ALL;
	return session->workload->writes_data ? DATA_ALL : goal->data;
}

static void add_memory_needs(const struct session *session, struct target_needs *needs)
{
	const struct workload_goal *goal = &session->job.goal;
	const struct format *format = &session->target->format;
	const enum fallocate_effect effect = space_fallocate_effect(format->type);
	const enum data_mode data = session_data_mode(session);

	if (goal->allocate == ALLOCATE_BUFFERED) {
		needs->shedding = data == DATA_NONE ? SHED_ZEROS : SHED_FREED;
		if (data != DATA_NONE)
			needs->written_bytes = needs->used_bytes && effect != FALLOCATE_UNKNOWN ?
						       needs->used_bytes :
						       format->size_bytes;
	} else if (data == DATA_ALL || session->workload->writes_some_data ||
		   effect != FALLOCATE_PLACES) {
		needs->written_bytes = format->size_bytes;
	} else if (data == DATA_FINAL) {
		needs->written_bytes = needs->used_bytes;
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
	if (job->goal.data != DATA_NONE)
		needs.kept_bytes = needs.used_bytes / 4 * 3;
	add_memory_needs(session, &needs);
	return needs;
}
