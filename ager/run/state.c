#include "ager/run/state.h"

#include <sys/stat.h>
#include <unistd.h>

#include "ager/target/paths.h"

/* Paths are made absolute, in @path, so that the run can be resumed from any folder. */
static struct job job_to_save(const struct session *session, char path[PATH_MAX])
{
	const struct target *target = session->target;
	const struct workload *workload = session->workload;
	struct job job = session->job;

	if (job.target.dir) {
		job.target.dir = target->root;
	} else {
		path_absolute(*target->rescued ? target->rescued : target->name, path);
		*(job.target.output ? &job.target.output : &job.target.device) = path;
		job.uuid = target->probe.uuid;
	}
	if (workload->type->save)
		workload->type->save(workload, job.settings);
	return job;
}

static uint64_t inode_of_output(const struct target *target)
{
	struct stat st;

	return target->args.output && fstat(target->out.fd, &st) == 0 ? st.st_ino : 0;
}

bool state_save_ahead(struct session *session)
{
	const char *state_path = session->state_path;
	const bool exists = access(state_path, F_OK) == 0;
	struct job earlier = { 0 }, job;
	struct error ignored;
	char path[PATH_MAX];
	struct outfile out;
	bool has_earlier, saved;

	if (session->state.is_stream ||
	    outfile_open(&out, state_path, session->state.replace, &ignored))
		return false;
	job = job_to_save(session, path);
	has_earlier = exists && job_load(&earlier, state_path, &ignored) == 0 &&
		      (!session->took_next || job_take_next(&earlier, &ignored) == 0);
	saved = (has_earlier ? job_save_as_next(&job, &earlier, inode_of_output(session->target),
						&out, &ignored) :
			       job_save(&job, &out, &ignored)) == 0;
	session->state.replace |= saved;
	outfile_close(&out);
	job_free(&earlier);
	return saved && !exists;
}

int state_save(struct session *session, struct error *err)
{
	char path[PATH_MAX], rescue[PATH_MAX];
	const struct job job = job_to_save(session, path);
	struct error cause, ignored;
	struct outfile out;

	if (job_save(&job, &session->state, err) == 0)
		return 0;
	cause = *err;
	path_for_rescue(session->state_path, rescue);
	if (outfile_open(&out, rescue, false, &ignored) == 0 && job_save(&job, &out, &ignored) == 0)
		error_set(err, cause.code, "%s; the state is safe in %s", cause.text, rescue);
	outfile_close(&out);
	return -1;
}
