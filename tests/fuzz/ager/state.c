/* A state that loads must plan without a fault, whatever its figures are. */
#include "ager/workload/profile/census.h"
#include "ager/run/job.h"
#include "lib/text/jsonio.h"
#include "tests/fuzz/fuzz.h"

#define MAX_FILES 20000
#define MAX_OPS 5000

/* A plan of many files is in order, and would only use up the fuzzer's time and memory. */
static bool is_small(const struct job *job)
{
	struct profile profile;
	struct census census;
	struct error err;

	return job->workload == WORKLOAD_profile && job->bookmark.planned <= MAX_OPS &&
	       (profile_from_json(&profile, json_find(job->settings, "profile"), &err) ||
		census_take(&census, &profile, &job->goal, &err) || census.nr_files <= MAX_FILES);
}

static void play(struct job *job)
{
	const struct executor_options options = { .limits.ops = MAX_OPS };
	struct json_object *result;
	struct workload *workload;
	enum stop_reason stop;
	struct error err;

	if (profile_workload.open(&workload, job->settings, &job->goal, &err))
		return;
	executor_run(workload, &options, &job->bookmark, &stop, &err);
	result = json_object_new_object();
	profile_workload.report(workload, result);
	json_object_put(result);
	profile_workload.close(workload);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	const struct fuzz_file file = fuzz_file_of(data, size);
	struct error err;
	struct job job;

	if (job_load(&job, file.path, &err) == 0 && is_small(&job))
		play(&job);
	job_free(&job);
	close(file.fd);
	return 0;
}
