/* Output files, child processes, threads and random numbers. */
#include "tests/unit/unit.h"

#include <stdatomic.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lib/base/fdio.h"
#include "lib/base/outfile.h"
#include "lib/base/parallel.h"
#include "lib/base/rng.h"
#include "lib/base/spawn.h"

static int enter_folder(void **state)
{
	char *folder = strdup("/tmp/agekit-unit.XXXXXX");

	*state = folder;
	return folder && mkdtemp(folder) ? chdir(folder) : -1;
}

/* Fails if a test left any file but these. */
static int leave_folder(void **state)
{
	int ret;

	unlink("out");
	unlink("link");
	ret = chdir("/") | rmdir(*state);
	free(*state);
	return ret;
}

static void begin_output(struct outfile *out, const char *name, bool replace, const char *text)
{
	struct error err;

	assert_ok(outfile_open(out, name, replace, &err));
	fputs(text, outfile_stream(out));
	fflush(outfile_stream(out));
}

static void assert_out_holds(const char *expected)
{
	struct error err;
	char text[16];

	assert_ok(read_small_file("out", text, sizeof(text), &err));
	assert_string_equal(text, expected);
}

TEST(of_two_writers_of_a_new_file_the_second_is_refused)
{
	struct outfile first, second;
	struct error err;

	begin_output(&first, "out", false, "first");
	begin_output(&second, "out", false, "second");
	assert_int_equal(access("out", F_OK), -1);
	assert_ok(outfile_commit(&first, &err));
	assert_fails_with(outfile_commit(&second, &err), "out: already exists; use --force");
	outfile_close(&first);
	outfile_close(&second);
	assert_out_holds("first");
}

TEST(a_replaced_file_is_kept_until_the_commit_and_keeps_its_mode_and_links)
{
	struct outfile out;
	struct error err;
	struct stat st;

	begin_output(&out, "out", false, "old");
	assert_ok(outfile_commit(&out, &err));
	outfile_close(&out);
	assert_int_equal(chmod("out", 0600) | symlink("out", "link"), 0);
	assert_fails_with(outfile_open(&out, "link", false, &err), "already exists");
	begin_output(&out, "link", true, "abandoned");
	outfile_close(&out);
	assert_out_holds("old");
	begin_output(&out, "link", true, "new");
	assert_ok(outfile_commit(&out, &err));
	outfile_close(&out);
	assert_out_holds("new");
	assert_int_equal(stat("out", &st), 0);
	assert_int_equal(st.st_mode & 0777, 0600);
}

TEST(a_child_gets_its_words_untouched_and_its_complaint_is_quoted)
{
	const char *const echo[] = { "sh", "-c", "printf %s \"$0 $HOME\"", "$(x); *", NULL };
	const char *const failing[] = { "sh", "-c", "echo 'no\n good' >&2; exit 3", NULL };
	const char *const missing[] = { "agekit-no-such-program", NULL };
	const char *const environment[] = { "HOME=here", NULL };
	struct error err;
	char *output;

	assert_ok(spawn_run(echo, environment, &output, &err));
	assert_string_equal(output, "$(x); * here");
	free(output);
	assert_fails_with(spawn_run(failing, NULL, NULL, &err), "sh failed with status 3: no good");
	assert_fails_with(spawn_run(missing, NULL, NULL, &err), "command not found");
}

static int add_job(void *ctx, uint32_t worker, uint64_t job, struct error *err)
{
	if (worker >= 4 || job == 5000)
		return error_set(err, EIO, "job %d failed", (int)job);
	atomic_fetch_add((atomic_uint_fast64_t *)ctx, job + 1);
	return 0;
}

TEST(each_job_runs_once_and_a_failure_is_passed_on)
{
	atomic_uint_fast64_t sum = 0;
	struct error err;

	assert_ok(parallel_run(4, 1000, add_job, &sum, &err));
	assert_int_equal(sum, 500500);
	assert_fails_with(parallel_run(4, UINT64_MAX / 2, add_job, &sum, &err), "job 5000 failed");
}

TEST(the_generator_is_splitmix64)
{
	struct rng rng = { 0 };
	uint8_t bytes[3];

	assert_int_equal(rng_next(&rng), UINT64_C(0xe220a8397b1dcdaf));
	rng_fill(&rng, bytes, sizeof(bytes));
	assert_memory_equal(bytes, "\xf4\x65\xb9", sizeof(bytes));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_setup_teardown(of_two_writers_of_a_new_file_the_second_is_refused,
						enter_folder, leave_folder),
		cmocka_unit_test_setup_teardown(
			a_replaced_file_is_kept_until_the_commit_and_keeps_its_mode_and_links,
			enter_folder, leave_folder),
		cmocka_unit_test(a_child_gets_its_words_untouched_and_its_complaint_is_quoted),
		cmocka_unit_test(each_job_runs_once_and_a_failure_is_passed_on),
		cmocka_unit_test(the_generator_is_splitmix64),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
