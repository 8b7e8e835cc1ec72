#include "tests/unit/unit.h"

#include "ager/run/job.h"

/* This also pins what a seed means: the state holds a hash of the plan up to its stop. */
TEST(a_state_of_version_1_still_resumes)
{
	const struct executor_options options = { 0 };
	struct workload *workload;
	enum stop_reason stop;
	struct error err;
	struct job job;

	assert_ok(job_load(&job, "tests/samples/ager/v1.state", &err));
	assert_string_equal(job.target.output, "/data/aged.img.zst");
	assert_int_equal(job.bookmark.tally.ops, 2000);
	assert_ok(workload_types[job.workload]->open(&workload, job.settings, &job.goal, &err));
	assert_ok(executor_run(workload, &options, &job.bookmark, &stop, &err));
	assert_int_equal(stop, STOP_CONVERGED);
	assert_int_equal(job.bookmark.tally.ops, workload->nr_ops);
	workload->type->close(workload);
	job_free(&job);
}

TEST(a_state_of_version_2_still_resumes)
{
	struct commit_plan commits;
	const struct executor_options options = { .commits = &commits };
	struct workload *workload;
	enum stop_reason stop;
	struct error err;
	struct job job;

	assert_ok(job_load(&job, "tests/samples/ager/v2.state", &err));
	assert_int_equal(job.goal.allocate, ALLOCATE_BUFFERED);
	assert_true(job.commits_by_plan);
	assert_ok(workload_types[job.workload]->open(&workload, job.settings, &job.goal, &err));
	commit_plan_start(&commits, workload, &job.goal);
	assert_ok(executor_run(workload, &options, &job.bookmark, &stop, &err));
	assert_int_equal(stop, STOP_CONVERGED);
	assert_int_equal(job.bookmark.tally.ops, 6932);
	assert_int_equal(commits.count, 287);
	workload->type->close(workload);
	job_free(&job);
}

int main(void)
{
	const struct CMUnitTest tests[] = { cmocka_unit_test(a_state_of_version_1_still_resumes),
					    cmocka_unit_test(a_state_of_version_2_still_resumes) };

	return cmocka_run_group_tests(tests, NULL, NULL);
}
