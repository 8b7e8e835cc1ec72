#include <math.h>

#include "ager/profile/bins.h"
#include "ager/profile/builtins.h"
#include "ager/profile/geriatrix.h"
#include "ager/profile/text.h"
#include "lib/text/jsonio.h"
#include "tests/unit/unit.h"

#define HEAD "agekit-profile 1\n"
#define DEPTH_AND_AGE "depth 0 1\nage 1 1\n"

/* Reads @text as a profile file, or as Geriatrix's table of @axis. */
static int parse(struct profile *profile, enum profile_axis axis, const char *text,
		 struct error *err)
{
	struct text_reader *reader;
	int ret;

	*profile = (struct profile){ 0 };
	if (text_open_memory(&reader, "in", text, strlen(text), PROFILE_MAX_LINE_BYTES, err) < 0)
		return -1;
	ret = axis == NR_AXES ? profile_read_text(profile, reader, err) :
				geriatrix_read_table(profile, axis, reader, err);
	text_close(reader);
	return ret;
}

static void assert_bin(const struct profile *profile, enum profile_axis axis, uint32_t index,
		       double value, double share)
{
	const struct profile_bin *bin = &profile->axes[axis].bins[index];

	assert_true(index < profile->axes[axis].nr_bins);
	if (bin->value != value || !(fabs(bin->share - share) <= 1e-9))
		fail_test("bin %u is %g with share %g", index, bin->value, bin->share);
}

TEST(rows_are_sorted_and_weights_become_shares)
{
	struct profile profile;
	struct error err;

	assert_ok(parse(&profile, NR_AXES, HEAD "size 1M 1\nsize 4096 3\n" DEPTH_AND_AGE, &err));
	assert_bin(&profile, AXIS_SIZE, 0, 4096, 0.75);
	assert_bin(&profile, AXIS_SIZE, 1, 1048576, 0.25);
}

TEST(a_model_passes_through_its_percentiles)
{
	struct profile profile;
	struct error err;

	assert_ok(parse(&profile, NR_AXES,
			HEAD
			"size 1 1\nage range 1 8 x2\nage p20 1\nage p80 4\n"
			"depth range 1 3\ndepth p10 1\ndepth p50 2\nfolders 1 4\nfolders 3 16\n",
			&err));
	assert_bin(&profile, AXIS_AGE, 0, 1, 0.2);
	assert_bin(&profile, AXIS_AGE, 1, 2, 0.3); /* by symmetry the median is 2 */
	assert_bin(&profile, AXIS_AGE, 2, 4, 0.3);
	assert_bin(&profile, AXIS_AGE, 3, 8, 0.2);
	assert_bin(&profile, AXIS_DEPTH, 1, 2, 0.4);
	assert_int_equal(profile.axes[AXIS_DEPTH].bins[1].nr_dirs, 8);
	assert_true(fabs(profile_ticks_per_file(&profile) - 2 * 0.3 * 8) < 1e-6);
}

TEST(a_spreadsheet_export_reads_the_same)
{
	struct profile profile;
	struct error err;

	assert_ok(parse(
		&profile, NR_AXES,
		"\xef\xbb\xbfMy export;;\r\nAGEKIT-PROFILE;1;\r\nTitle;\"Mail, 2020\";\r\n;;\r\n"
		"SIZE;\"4 KiB\";2\r\nDepth;0;1\r\nAge;1;1",
		&err));
	assert_string_equal(profile.title, "Mail, 2020");
	assert_bin(&profile, AXIS_SIZE, 0, 4096, 1);
}

TEST(a_bad_profile_is_refused_with_its_line_and_cause)
{
	static const char *const cases[][2] = {
		{ "", "lacks the line" },
		{ "agekit-profile 2\n", "in:1: is a profile of version 2" },
		{ "size 1 1\n" HEAD, "must come first" },
		{ HEAD "size 8 1,5x\n", "in:2: weight \"1,5x\" is not a number" },
		{ HEAD "size 8 -1\n", "weight -1" },
		{ HEAD "size 1.5 1\n", "whole number" },
		{ HEAD "size 8 1\nsize 8 2\n", "in:3: size 8 is listed twice" },
		{ HEAD "szie 8 1\n", "did you mean size?" },
		{ HEAD "depth 128 1\n", "up to 127" },
		{ HEAD "age 0 1\n", "age 0" },
		{ HEAD "size range 0 8 x2\n", "never reaches" },
		{ HEAD "size range 1 1M\n", "limit of 128" },
		{ HEAD "size p100 8\n", "between p0 and p100" },
		{ HEAD "size p50 8\nsize p60 4\n", "a higher percentile" },
		{ HEAD "size p50 8\n" DEPTH_AND_AGE, "needs a range" },
		{ HEAD "size p50 8\nsize 8 1\n" DEPTH_AND_AGE, "keep one" },
		{ HEAD "size 8 0\n" DEPTH_AND_AGE, "no size row" },
	};
	struct profile profile;
	struct error err;

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
		assert_fails_with(parse(&profile, NR_AXES, cases[i][0], &err), cases[i][1]);
}

TEST(a_geriatrix_table_may_have_text_around_it)
{
	struct profile profile;
	struct error err;

	assert_ok(parse(&profile, AXIS_SIZE,
			"Sizes in 2004\n2\nsize,weight\n8,1\n32,3\n2004 study\n", &err));
	assert_bin(&profile, AXIS_SIZE, 1, 32, 0.75);
	assert_string_equal(profile.warning, "");
}

TEST(a_surplus_geriatrix_row_is_used_with_a_warning)
{
	struct profile profile;
	struct error err;

	assert_ok(parse(&profile, AXIS_SIZE, "1\n8 1\n32 3\n", &err));
	assert_bin(&profile, AXIS_SIZE, 1, 32, 0.75);
	assert_non_null(strstr(profile.warning, "announces 1 rows but has 2"));
}

TEST(a_bad_geriatrix_table_is_refused)
{
	struct profile profile;
	struct error err;

	assert_fails_with(parse(&profile, AXIS_SIZE, "3\n8 1\n32 3\n", &err), "has only 2");
	assert_fails_with(parse(&profile, AXIS_SIZE, "8 1\n32 3\n", &err),
			  "in:1: expected the num");
	assert_fails_with(parse(&profile, AXIS_SIZE, "2\n8 1\n32 x\n", &err), "in:3: weight \"x\"");
	assert_fails_with(parse(&profile, AXIS_AGE, "1\n8 1 4\n", &err), "found 3 values");
}

TEST(every_builtin_survives_json_bit_for_bit)
{
	for (const struct builtin_profile *builtin = builtin_profiles; builtin->name; builtin++) {
		struct json_object *json, *parsed;
		struct profile profile, again;
		struct error err;
		const char *text;

		assert_ok(profile_load(&profile, builtin->name, &err));
		json = profile_to_json(&profile);
		text = json_object_to_json_string(json);
		assert_ok(json_parse(&parsed, text, strlen(text), &err));
		assert_ok(profile_from_json(&again, parsed, &err));
		for (enum profile_axis axis = 0; axis < NR_AXES; axis++) {
			assert_int_equal(again.axes[axis].nr_bins, profile.axes[axis].nr_bins);
			for (uint32_t i = 0; i < profile.axes[axis].nr_bins; i++) {
				const struct profile_bin *a = &profile.axes[axis].bins[i];
				const struct profile_bin *b = &again.axes[axis].bins[i];

				assert_true(a->value == b->value && a->share == b->share &&
					    a->nr_dirs == b->nr_dirs);
			}
		}
		json_object_put(json);
		json_object_put(parsed);
	}
}

TEST(names_are_forgiving_and_near_misses_get_a_suggestion)
{
	struct profile profile;
	struct error err;

	assert_ok(profile_load(&profile, "Wang_OS", &err));
	assert_string_equal(profile.name, "wang-os");
	assert_fails_with(profile_load(&profile, "agarwal", &err), "did you mean agrawal?");
	assert_fails_with(profile_load(&profile, "nothing-like-it", &err), "ager profile list");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(rows_are_sorted_and_weights_become_shares),
		cmocka_unit_test(a_model_passes_through_its_percentiles),
		cmocka_unit_test(a_spreadsheet_export_reads_the_same),
		cmocka_unit_test(a_bad_profile_is_refused_with_its_line_and_cause),
		cmocka_unit_test(a_geriatrix_table_may_have_text_around_it),
		cmocka_unit_test(a_surplus_geriatrix_row_is_used_with_a_warning),
		cmocka_unit_test(a_bad_geriatrix_table_is_refused),
		cmocka_unit_test(every_builtin_survives_json_bit_for_bit),
		cmocka_unit_test(names_are_forgiving_and_near_misses_get_a_suggestion),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
