/* Sizes, shares, times and names as people type them. */
#include "tests/unit/unit.h"

#include "lib/text/suggest.h"
#include "lib/text/units.h"

TEST(sizes_read_as_in_util_linux)
{
	static const struct {
		const char *text;
		uint64_t bytes;
	} good[] = { { "4096", 4096 },
		     { "4G", 4 * GIB },
		     { "4GiB", 4 * GIB },
		     { "4g", 4 * GIB },
		     { "1.5G", 1536 * MIB },
		     { "4GB", 4000000000 },
		     { "1.1kb", 1100 },
		     { "2 TiB", 2 * TIB },
		     { "7B", 7 },
		     { "9223372036854775807", INT64_MAX } };
	static const char *const bad[] = { "",	  "G",	   "-1",  "1,5G", "4X",
					   "4Gi", "4GiBs", "1.5", "0x10", "1e3" };
	struct error err;
	uint64_t bytes;

	for (size_t i = 0; i < ARRAY_SIZE(good); i++) {
		assert_ok(parse_size(good[i].text, &bytes, &err));
		assert_int_equal(bytes, good[i].bytes);
	}
	for (size_t i = 0; i < ARRAY_SIZE(bad); i++)
		assert_fails_with(parse_size(bad[i], &bytes, &err), "is not a size");
	assert_fails_with(parse_size("8E", &bytes, &err), "too large");
}

TEST(a_share_is_a_percentage_or_a_fraction)
{
	static const char *const seventy[] = { "70%", "70", "0.7", ".7", "70.0 %" };
	struct error err;
	double share;

	for (size_t i = 0; i < ARRAY_SIZE(seventy); i++) {
		assert_ok(parse_share(seventy[i], &share, &err));
		assert_true(share == 0.7);
	}
	assert_ok(parse_share("0.5%", &share, &err));
	assert_true(share == 0.005);
	assert_fails_with(parse_share("101", &share, &err), "more than 100%");
	assert_fails_with(parse_share("0,7", &share, &err), "is not a share");
}

TEST(times_counts_and_numbers_take_nothing_that_trails)
{
	struct error err;
	uint64_t count;
	double value;

	assert_ok(parse_duration("1.5h", &value, &err));
	assert_true(value == 5400);
	assert_fails_with(parse_duration("10mm", &value, &err), "is not a time");
	assert_fails_with(parse_count("-1", &count, &err), "whole number");
	assert_fails_with(parse_count("18446744073709551616", &count, &err), "too large");
	assert_ok(parse_number("-1.5E+2", &value, &err));
	assert_true(value == -150);
	assert_fails_with(parse_number("1,5x", &value, &err), "\"1,5x\" is not a number");
	assert_fails_with(parse_number("nan", &value, &err), "is not a number");
	assert_fails_with(parse_number("1e999", &value, &err), "is not a number");
}

TEST(figures_are_shown_to_three_digits)
{
	assert_string_equal(format_size(0).text, "0 B");
	assert_string_equal(format_size(4096).text, "4 KiB");
	assert_string_equal(format_size(1536 * MIB).text, "1.50 GiB");
	assert_string_equal(format_size(UINT64_MAX).text, "16.0 EiB");
	assert_string_equal(format_count(1234567).text, "1,234,567");
	assert_string_equal(format_duration(0.01234).text, "12.3 ms");
	assert_string_equal(format_duration(428).text, "7m 08s");
	assert_string_equal(format_duration(3900).text, "1h 05m");
}

TEST(only_a_near_name_is_suggested)
{
	static const char *const names[] = { "fullness", "force", "seed", "size", NULL };

	assert_string_equal(suggest_nearest("fulness", names), "fullness");
	assert_string_equal(suggest_nearest("SZIE", names), "size");
	assert_string_equal(suggest_nearest("ful", names), "fullness");
	assert_null(suggest_nearest("threads", names));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(sizes_read_as_in_util_linux),
		cmocka_unit_test(a_share_is_a_percentage_or_a_fraction),
		cmocka_unit_test(times_counts_and_numbers_take_nothing_that_trails),
		cmocka_unit_test(figures_are_shown_to_three_digits),
		cmocka_unit_test(only_a_near_name_is_suggested),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
