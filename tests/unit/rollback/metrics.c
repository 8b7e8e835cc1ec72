#include "tests/unit/unit.h"

#include <math.h>

#include "rollback/metrics/fio.h"
#include "rollback/metrics/reported.h"

/* Releases @metrics. @warning is a part of the first one, or NULL if there must be none. */
static void check(struct metrics *metrics, const char *values, const char *warning)
{
	const char *first = json_text(json_item(metrics->warnings, 0));

	assert_string_equal(json_object_to_json_string_ext(metrics->values, JSON_C_TO_STRING_PLAIN),
			    values);
	if (warning ? !first || !strstr(first, warning) : first != NULL)
		fail_test("the warning is \"%s\"", first ? first : "");
	metrics_free(metrics);
}

static void check_bytes(const char *bytes, size_t length, const char *values, const char *warning)
{
	const struct patterns none = { 0 };
	struct metrics metrics;
	double read_bytes = 0;
	struct error err;

	assert_ok(metrics_init(&metrics, &err));
	reported_parse(bytes, length, &none, &metrics, &read_bytes);
	check(&metrics, values, warning);
}

#define check_file(text, values, warning) check_bytes(text, sizeof(text) - 1, values, warning)

static void check_output(const char *option, const char *output, const char *values,
			 const char *warning)
{
	const struct cli_list options = { { option }, 1 };
	struct patterns patterns = { 0 };
	char *text = strdup(output);
	struct metrics metrics;
	struct error err;

	assert_ok(metrics_init(&metrics, &err));
	assert_ok(patterns_compile(&patterns, &options, &err));
	output_to_text(text, strlen(text));
	patterns_apply(&patterns, text, "", &metrics);
	patterns_free(&patterns);
	free(text);
	check(&metrics, values, warning);
}

TEST(the_file_reads_the_same_however_it_was_saved)
{
	static const char values[] = "{\"a\":1.5,\"b\":-2000}";

	check_file("a 1.5\nb -2e3\n", values, NULL);
	check_file("\xef\xbb\xbf# mine\r\n\r\na:\t1.5\r\n b=-2000", values, NULL);
	check_file("a,7\n\"b\";-2000\na 1.5 # again\n", values, NULL);
	check_file("\xff\xfe"
		   "a\0 \0"
		   "1\0\r\0\n\0",
		   "{\"a\":1}", NULL);
	check_file("\xef\xbb\xbf{\r\n\"a\": 1.5}\r\n{\"b\": -2000}", values, NULL);
	check_file("", "{}", NULL);
}

TEST(what_is_not_a_number_is_reported_and_the_rest_is_kept)
{
	static const char values[] = "{\"b\":2}";

	check_file("b 2\na 1\na nan\n", values, "$ROLLBACK_METRICS:3: the metric a is left out");
	check_file("a\nb 2", values, "\"\" is not a number");
	check_file("a 1,5\nb 2", values, "\"1,5\" is not a number");
	check_file("a 1e999\nb 2", values, "not a number");
	check_file("a 12 ms\nb 2", values, ":1: is not a name and a value");
	check_file("seconds 1\nb 2", values, "kept for a built-in");
	check_file("a\x1b 1\nb 2", values, "not plain text");
	check_file("{\"a\": \"1\", \"b\": 2}", values, "\"1\" is not a number");
	check_file("{\"a\": null, \"c\": {\"d\": 1}, \"e\": true, \"f\": NaN, \"b\": 2}", values,
		   "null is not a number");
	check_file("{\"b\": 2}\n{\"a\": 1", values, "cut short");
	check_file("[1]", "{}", "not a JSON object");
}

TEST(a_pattern_takes_the_first_group_of_the_last_match)
{
	check_output("n=n=([0-9]+) (x)", "n=1 x\nn=2 x n=3 x\nn=4\n", "{\"n\":3}", NULL);
	check_output("n=^([0-9.]+)$", "1\r2.5\r\n\n", "{\"n\":2.5}", NULL);
	check_output("n=([0-9]*)", "a 12 b\nnone\n", "{\"n\":12}", NULL);
	check_output("n=is(.*)ms", "is  7 ms", "{\"n\":7}", NULL);
	check_output("n=is (.*)", "is 1\nis many", "{}", "\"many\" is not a number");
	check_output("n=is (.*)", "", "{}", "is missing");
}

TEST(a_pattern_that_takes_a_part_of_a_number_gets_a_warning)
{
	check_output("n=IOPS=([0-9.]+)", "IOPS=12.3k, BW", "{\"n\":12.3}", "only a part");
	check_output("n=([0-9.]+) ops", "1,234 ops", "{\"n\":234}", "only a part");
	check_output("n=.*([0-9]+) ops", "1234 ops", "{\"n\":4}", "only a part");
	check_output("n=is ([0-9.]+)", "is 2e+06", "{\"n\":2}", "only a part");
	check_output("n=is ([0-9]+)", "is 2.5", "{\"n\":2}", "only a part");
	check_output("n=is ([0-9]+)k", "is 2k.", "{\"n\":2}", NULL);
	check_output("n=^[0-9]+,([0-9]+),", "1,234,567", "{\"n\":234}", NULL);
}

TEST(a_bad_pattern_is_refused)
{
	static const char *const cases[][2] = {
		{ "([0-9])", "NAME=REGEX" }, { "=(1)", "from 1 to" },
		{ "a=(", "--metric a=(: " }, { "a=1", "no group" },
		{ "a=(\\d+)", "[0-9]" },     { "device.x=(1)", "built-in" },
	};
	struct error err;

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		const struct cli_list options = { { cases[i][0] }, 1 };
		struct patterns patterns = { 0 };

		assert_fails_with(patterns_compile(&patterns, &options, &err), cases[i][1]);
		patterns_free(&patterns);
	}
}

#define REPORT(jobs) "{\n \"fio version\" : \"fio-3\", \"jobs\": [" jobs "]}\n"
#define JOB(group, iops, milliseconds)                                                    \
	"{\"groupid\": " #group ", \"read\": {\"io_bytes\": 0, \"iops\": 0}, \"write\": " \
	"{\"io_bytes\": 1, \"bw_bytes\": 8, \"iops\": " #iops ", \"runtime\": " #milliseconds "}}"

TEST(fios_jobs_add_up_within_a_group_and_are_averaged_over_groups)
{
	check_file("note\n" REPORT(JOB(0, 1, 9)) REPORT(JOB(0, 10, 9) "," JOB(0, 20, 9)) "more",
		   "{\"fio.write.iops\":30,\"fio.write.bytes_per_second\":16}", NULL);
	check_file(REPORT(JOB(0, 100, 1000) "," JOB(1, 20, 3000)),
		   "{\"fio.write.iops\":40,\"fio.write.bytes_per_second\":8}", "several groups");
	check_file("{\"fio version\": \"3\", \"jobs\": [{", "{}", "cut short");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_file_reads_the_same_however_it_was_saved),
		cmocka_unit_test(what_is_not_a_number_is_reported_and_the_rest_is_kept),
		cmocka_unit_test(a_pattern_takes_the_first_group_of_the_last_match),
		cmocka_unit_test(a_pattern_that_takes_a_part_of_a_number_gets_a_warning),
		cmocka_unit_test(a_bad_pattern_is_refused),
		cmocka_unit_test(fios_jobs_add_up_within_a_group_and_are_averaged_over_groups),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
