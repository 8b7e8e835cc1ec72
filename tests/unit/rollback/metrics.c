#include "tests/unit/unit.h"

#include <math.h>

#include "lib/base/stop.h"
#include "rollback/metrics/reported.h"

#define ANY_OR_NONE ""

/* Releases @metrics. @warning is a part of the first one, or NULL if there must be none. */
static void check(struct metrics *metrics, const char *values, const char *warning)
{
	const char *first = json_text(json_item(metrics->warnings, 0));

	assert_string_equal(json_object_to_json_string_ext(metrics->values, JSON_C_TO_STRING_PLAIN),
			    values);
	if (warning ? !strstr(first ? first : "", warning) : first != NULL)
		fail_test("the warning is \"%s\"", first ? first : "");
	metrics_free(metrics);
}

static void check_bytes(const char *bytes, size_t length, const char *values, const char *warning)
{
	const struct patterns none = { 0 };
	struct metrics metrics;
	struct fio_output fio = { 0 };
	struct error err;

	assert_ok(metrics_init(&metrics, &err));
	reported_parse(bytes, length, &none, &metrics, &fio);
	fio_finish(&fio, &metrics);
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
	assert_true(patterns_apply(&patterns, text, "", &metrics));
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

TEST(a_number_is_read_as_people_print_it)
{
	static const char *const cases[][3] = {
		{ "72,4", "72.4" },
		{ "0,125", "0.125" },
		{ "1234,567", "1234.567" },
		{ "1,234", "1234", "thousands" },
		{ "1,234,567", "1234567" },
		{ "12,34,567", "1234567" },
		{ "1,234.5", "1234.5" },
		{ "1.234,5", "1234.5" },
		{ "1.234", "1.234" },
		{ "1.234.567", "1234567" },
		{ "1'234", "1234" },
		{ "1_000", "1000" },
		{ "1\u202f234,5", "1234.5" },
		{ "1\u00a0234", "1234" },
		{ "1.2e+06", "1200000" },
		{ "2,5E-1", "0.25" },
		{ "-3.5", "-3.5" },
		{ "\u22123.5", "-3.5" },
		{ "-.5", "-0.5" },
		{ "12.5k", "12500" },
		{ "2M", "2000000", "1024" },
	};
	/* Each takes the end of some of those, or the start. */
	static const char *const parts[] = { "n=is ([0-9.]+)",	       "n=([0-9.]+)k?M? ops",
					     "n=([0-9]+)k?M? ops",     "n=^[^0-9]*([0-9]).*",
					     "n=([-+0-9.e]+)k?M? ops", "n=.*([0-9])" };

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		char line[64], values[64];

		snprintf(line, sizeof(line), "is %s ops", cases[i][0]);
		snprintf(values, sizeof(values), "{\"n\":%s}", cases[i][1]);
		check_output("n=is (.*) ops", line, values, cases[i][2]);
		for (size_t part = *cases[i][1] == '-' || strpbrk(line, "kM") ? 3 : 0;
		     part < ARRAY_SIZE(parts); part++)
			if (part != 4 || !strpbrk(line, "kM"))
				check_output(parts[part], line, values, ANY_OR_NONE);
	}
}

TEST(a_pattern_that_takes_a_part_of_a_number_gets_a_warning)
{
	check_output("n=([0-9.]+) MB/s", "1 s, 72,4 MB/s", "{\"n\":72.4}", "only a part");
	check_output("n=([0-9.]+) MB/s", "1.2e+06 MB/s", "{\"n\":1200000}", "only a part");
	check_output("n=([0-9.]+) MB/s", "by -3.5 MB/s", "{\"n\":-3.5}", "only a part");
	check_output("n=IOPS=([0-9.]+)", "IOPS=12.5k, BW", "{\"n\":12500}", "only a part");
	check_output("n=([0-9]+) ops", "1 234 ops", "{\"n\":234}", "may take");
	check_output("n=([0-9.]+)s", "real 1m30.5s", "{\"n\":30.5}", "may take");
	check_output("n=([0-9.]+)elapsed", "1:30.5elapsed", "{\"n\":30.5}", "may take");
	check_output("n=read,([0-9]+)", "read,120,55", "{\"n\":120}", "may take");
	check_output("n=([0-9]+)$", "1,2,3", "{\"n\":3}", "may take");
	check_output("n=([0-9.]+) s", "1.e6 s", "{\"n\":6}", "may take");
	check_output("n=([0-9.]+) s", "by ,5 s", "{\"n\":5}", "may take");
	check_output("n=([0-9.]+) s", "by \u20135 s", "{\"n\":5}", "may take");
	check_output("n=([0-9.]+) s", "gain-5 s", "{\"n\":5}", "may take");
	check_output("n=is ([0-9]+)", "is 0x1f", "{\"n\":0}", "may take");
	check_output("n=is (.*)", "is 1,2,3", "{}", "not a number");
	check_output("n=is (.*)", "is 1:30", "{}", "not a number");
}

TEST(what_a_pattern_spells_out_beside_its_group_is_no_part_of_the_number)
{
	check_output("n=is ([0-9]+)k", "is 2k.", "{\"n\":2}", NULL);
	check_output("n=^[0-9]+,([0-9]+),", "1,234,567", "{\"n\":234}", NULL);
	check_output("n= ([0-9]+) ops", "1 234 ops", "{\"n\":234}", NULL);
	check_output("n=([0-9]+)$", "blocks 10-20", "{\"n\":20}", NULL);
	check_output("n=([0-9.]+)s", "real 0m3.5s", "{\"n\":3.5}", NULL);
	check_output("n=is ([0-9.,]+)", "is 2.5, or so", "{\"n\":2.5}", NULL);
	check_output("n=([0-9.]+) s", "\033[1;32m3.5 s", "{\"n\":3.5}", NULL);
	check_output("n=is (.*)", "is 7 ms", "{\"n\":7}", NULL);
}

/* Two runs print these. The second must give @value. */
static void check_units(const char *first, const char *second, const char *value,
			const char *warning)
{
	const struct cli_list options = { { "n==([0-9.]+)" }, 1 };
	struct json_object *first_units = json_object_new_object();
	struct patterns patterns = { 0 };
	struct metrics metrics = { 0 };
	struct error err;
	char values[64];

	assert_ok(patterns_compile(&patterns, &options, &err));
	for (size_t run = 0; run < 2; run++) {
		metrics_free(&metrics);
		assert_ok(metrics_init(&metrics, &err));
		assert_true(patterns_apply(&patterns, run ? second : first, "", &metrics));
		units_align(first_units, &metrics);
	}
	patterns_free(&patterns);
	json_object_put(first_units);
	snprintf(values, sizeof(values), "{\"n\":%s}", value);
	check(&metrics, values, warning);
}

TEST(a_unit_that_changes_is_converted_or_warned_of)
{
	check_units("=965 MB/s", "=1.1 GB/s", "1100", "converted");
	check_units("=1MiB/s", "=512KiB/s", "0.5", "converted");
	check_units("=1 bytes/sec", "=2 kB/s", "2000", "converted");
	check_units("=1 s", "=250 ms", "0.25", "converted");
	check_units("=1 µs/op", "=2 ms/op", "2000", "converted");
	check_units("=1 TPS", "=2 kTPS", "2000", "converted");
	check_units("lat (usec): avg=900", "lat (msec): avg=2, max", "2000", "converted");
	check_units("=1 \033[1mMB", "=2\033[0m GB", "2000", "converted");
	check_output("n=([0-9.]+) MB/s", "1 s, 965 MB/s\r2 s, 1.1 GB/s\n", "{\"n\":965}",
		     "passes over");
	check_output("n=read ([0-9.]+) MB/s", "read 965 MB/s\nwrite 1.1 GB/s", "{\"n\":965}", NULL);
	check_units("=1 MB/s", "=2 Mbit/s", "2", "mix them");
	check_units("=1", "=2 million", "2", "mix them");
	check_units("=1 file", "=2 files", "2", NULL);
	check_units("=1 second", "=2 s", "2", NULL);
}

static int search_in(const char *regex, const char *text, double patience_seconds,
		     struct error *err)
{
	struct search search;
	struct expression expression;
	int found;

	assert_int_equal(expression_compile(&expression, regex, err), 0);
	search_start(&search, patience_seconds);
	found = search_last(&search, &expression, text, err);
	expression_free(&expression);
	return found;
}

/* Without the sieve these lines take minutes, and with it a moment. */
TEST(long_lines_are_searched_in_bounded_time_and_a_stop_ends_the_search)
{
	const size_t line_bytes = 60000, length = 20 * line_bytes;
	char *text = calloc(length + 1, 1);
	struct error err;

	assert_non_null(text);
	for (size_t i = 0; i < length; i++)
		text[i] = i % line_bytes == 6 ? '\n' : '7';
	assert_int_equal(search_in("([0-9.]+) ops", text, 30, &err), 0);
	assert_int_equal(search_in("^(7{6})$", text, 30, &err), 1);
	assert_int_equal(search_in("([0-9]+)$", text, 30, &err), 1);
	assert_fails_with(search_in("([0-9.]+) ops", text, -1, &err), "the search took over");
	/* Every line matches with an empty group, so the sieve is no help. */
	stop_install();
	raise(SIGTERM);
	assert_int_equal(search_in("([0-9]+) ops|$", text, 30, &err), -1);
	assert_int_equal(err.code, EINTR);
	assert_int_equal(stop_take(), SIGTERM);
	free(text);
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

#define REPORT_AT(time, jobs) \
	"{\n \"fio version\": \"3\", \"timestamp_ms\": " #time ", \"jobs\": [" jobs "]}\n"
#define REPORT(jobs) REPORT_AT(0, jobs)
/* Each request is of one byte. */
#define JOB_WITH(keys, iops, seconds)                                                  \
	"{" keys ", \"write\": {\"io_kbytes\": 0, \"io_bytes\": 120, \"iops\": " #iops \
	", \"runtime\": " #seconds "000}}"
#define JOB(group, iops, seconds) JOB_WITH("\"groupid\": " #group, iops, seconds)
#define RATES_OF(name, rate) \
	"\"fio." name ".iops\":" #rate ",\"fio." name ".bytes_per_second\":" #rate
#define RATES(rate) "{" RATES_OF("write", rate) "}"
#define GROUPS(rate)                                                                               \
	"{" RATES_OF("write", rate) "," RATES_OF("write.group0", 120) "," RATES_OF("write.group1", \
										   40) "}"

TEST(fios_jobs_take_as_long_as_the_longest_and_its_groups_follow_each_other)
{
	check_file(REPORT(JOB(0, 120, 1) "," JOB(0, 40, 3)), RATES(80), NULL);
	check_file(REPORT(JOB(0, 120, 1) "," JOB(1, 40, 3)), GROUPS(60), "several groups");
	check_file(REPORT(JOB(0, 120, 1) "," JOB_WITH(
			   "\"groupid\": 1, \"job options\": {\"new_group\": \"\"}", 40, 3)),
		   GROUPS(80), "several groups");
	check_file(REPORT(JOB(0, 120, 1) "," JOB_WITH("\"job options\": {\"wait_for\": \"a\"}", 40,
						      3)),
		   RATES(80), "--wait_for");
	check_file(REPORT("{\"write\": {\"io_bytes\": 9, \"runtime\": 0}}"), "{}", "no rates");
	check_file("{\"fio version\": \"3\", \"jobs\": [{", "{}", "cut short");
}

TEST(fios_last_report_counts_and_only_another_run_gets_a_warning)
{
	check_file(REPORT_AT(1000, JOB(0, 120, 1)) REPORT_AT(3000, JOB(0, 40, 3)), RATES(40), NULL);
	check_file(REPORT_AT(1000, JOB(0, 120, 1)) REPORT_AT(4100, JOB(0, 40, 3)), RATES(40),
		   "more than once");
}

TEST(an_error_in_any_of_fios_reports_is_a_failure_unless_fio_was_told_to_go_on)
{
	struct fio_output fio = { 0 };
	struct metrics metrics;
	struct error err;

	assert_ok(metrics_init(&metrics, &err));
	fio_take_text(&fio, REPORT(JOB_WITH("\"error\": 5, \"first_error\": 5", 40, 3)), &metrics);
	assert_string_equal(fio.failure, "");
	fio_take_text(&fio, REPORT(JOB_WITH("\"error\": 28", 40, 3)) REPORT(JOB(0, 40, 3)),
		      &metrics);
	assert_non_null(strstr(fio.failure, "error 28"));
	fio_finish(&fio, &metrics);
	check(&metrics, RATES(40), "went on after an error");
}

TEST(lines_and_documents_share_the_file)
{
	check_file("a 1\nnote: both are set\n" REPORT(JOB(0, 40, 3)) "tps 5\n{\"b\": 2}",
		   "{\"a\":1,\"tps\":5,\"b\":2," RATES_OF("write", 40) "}", NULL);
	check_file(REPORT(JOB(0, 40, 3)) "tps 5 or so", RATES(40), ":3: is not a name and a value");
	check_file(
		"{\"format\": \"agekit-fragstat-grep\", \"version\": 1, \"target\": \"m\", \"seconds\": 2,"
		"\"seconds_per_gib\": 4, \"free\": {\"bytes\": 8}, \"cold\": true, \"warnings\": [\"warm\"]}",
		"{\"grep.seconds\":2,\"seconds_per_gib\":4,\"free.bytes\":8}", "grep: warm");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_file_reads_the_same_however_it_was_saved),
		cmocka_unit_test(what_is_not_a_number_is_reported_and_the_rest_is_kept),
		cmocka_unit_test(a_pattern_takes_the_first_group_of_the_last_match),
		cmocka_unit_test(a_number_is_read_as_people_print_it),
		cmocka_unit_test(a_pattern_that_takes_a_part_of_a_number_gets_a_warning),
		cmocka_unit_test(
			what_a_pattern_spells_out_beside_its_group_is_no_part_of_the_number),
		cmocka_unit_test(a_unit_that_changes_is_converted_or_warned_of),
		cmocka_unit_test(
			long_lines_are_searched_in_bounded_time_and_a_stop_ends_the_search),
		cmocka_unit_test(a_bad_pattern_is_refused),
		cmocka_unit_test(
			fios_jobs_take_as_long_as_the_longest_and_its_groups_follow_each_other),
		cmocka_unit_test(fios_last_report_counts_and_only_another_run_gets_a_warning),
		cmocka_unit_test(
			an_error_in_any_of_fios_reports_is_a_failure_unless_fio_was_told_to_go_on),
		cmocka_unit_test(lines_and_documents_share_the_file),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
