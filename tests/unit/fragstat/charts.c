#include "tests/unit/unit.h"

#include "fragstat/report/chart_svg.h"
#include "fragstat/report/markup.h"
#include "lib/base/rng.h"

static void assert_ticks(struct axis axis, double low, double high, const char *expected)
{
	char labels[512] = "", *end = labels;
	struct ticks ticks;

	axis_include(&axis, low);
	axis_include(&axis, high);
	axis_settle(&axis, 5, &ticks);
	for (size_t i = 0; i < ticks.count; i++)
		end = stpcpy(stpcpy(end, tick_text(&ticks.items[i])), "|");
	assert_string_equal(labels, expected);
}

TEST(ticks_are_round_and_carry_their_units)
{
	assert_ticks((struct axis){ .unit = UNIT_SHARE }, 0.1, 0.55, "0|20%|40%|60%|");
	assert_ticks((struct axis){ .unit = UNIT_COUNT }, 0, 2, "0|1|2|");
	assert_ticks((struct axis){ .unit = UNIT_COUNT }, 0, 1400, "0|500|1000|1500|");
	assert_ticks((struct axis){ .unit = UNIT_COUNT }, 0, 14000, "0|5k|10k|15k|");
	assert_ticks((struct axis){ .scale = SCALE_LOG, .unit = UNIT_SECONDS }, 2e-5, 1e-3,
		     "10 µs|100 µs|1 ms|");
	assert_ticks((struct axis){ .scale = SCALE_BINS, .unit = UNIT_BYTES }, 12.1, 21.9,
		     "4 KiB|16 KiB|64 KiB|256 KiB|1 MiB|4 MiB|");
	assert_ticks((struct axis){ .scale = SCALE_RATIO }, 1.21, 1.25, "1|1.1|1.2|");
	assert_ticks((struct axis){ .scale = SCALE_RATIO }, 0.27, 3.7, "0.25|0.5|1|2|4|");
	assert_ticks((struct axis){ .scale = SCALE_ZOOMED, .unit = UNIT_NUMBER }, -0.25, 0.05,
		     "-0.3|-0.2|-0.1|0|0.1|");
}

TEST(an_axis_holds_its_data_and_no_two_labels_are_alike)
{
	struct rng rng = rng_make(1, 0);

	for (int round = 0; round < 20000; round++) {
		struct axis axis = { .scale = (enum axis_scale)rng_below(&rng, SCALE_RATIO + 1),
				     .unit = (enum unit)rng_below(&rng, UNIT_SCORE + 1) };
		const double low = pow(10, rng_unit(&rng) * 24 - 9);
		const double high = round % 4 ? low * (1 + pow(10, rng_unit(&rng) * 9 - 6)) : low;
		struct ticks ticks;

		axis_include(&axis, low);
		axis_include(&axis, high);
		axis_settle(&axis, (size_t)rng_below(&rng, 12), &ticks);
		assert_true(axis_position(&axis, low) > -1e-6 &&
			    axis_position(&axis, high) < 1 + 1e-6);
		assert_int_in_range(ticks.count, 1, 15);
		for (size_t i = 1; i < ticks.count; i++)
			assert_string_not_equal(ticks.items[i].label.text,
						ticks.items[i - 1].label.text);
	}
}

/* The height of the @nth box in the SVG's first path of boxes. */
static double box_height(const char *svg, int nth)
{
	const char *box = strstr(svg, "crispEdges");
	double base;

	for (int i = 0; box && i <= nth; i++)
		box = strchr(box + 1, 'M');
	if (!box)
		fail_test("there is no box %d", nth);
	base = strtod(box + strcspn(box, " "), NULL);
	return base - strtod(box + strcspn(box, "V") + 1, NULL);
}

TEST(bars_are_as_tall_as_their_values)
{
	const struct axis axis = { .title = "count", .unit = UNIT_COUNT };
	struct chart chart = { .title = "bars", .plot_height = 200 };
	struct error err;
	size_t length;
	char *svg;
	FILE *stream = open_memstream(&svg, &length);

	chart_panel(&chart, NULL, &axis, &axis);
	chart_series(&chart, MARK_BOXES, series_styles, NULL);
	chart_span(&chart, 0, 0, 1, 100);
	chart_span(&chart, 1, 0, 2, NAN);
	chart_span(&chart, 2, 0, 3, 25);
	assert_ok(chart_write_svg(&chart, "bars", stream, &err));
	fclose(stream);
	assert_true(box_height(svg, 0) == 200 && box_height(svg, 1) == 50);
	chart_free(&chart);
	free(svg);
}

static void assert_markup(const char *text, size_t max_columns, const char *expected)
{
	char written[256] = "";
	FILE *stream = fmemopen(written, sizeof(written), "w");

	markup_clipped(stream, text, max_columns);
	fclose(stream);
	assert_string_equal(written, expected);
}

TEST(text_stays_text_and_is_cut_between_characters)
{
	assert_markup("<a href='x'>&\"", 99, "&#60;a href=&#39;x&#39;&#62;&#38;&#34;");
	assert_markup("\x01\xff\xef\xbf\xbf", 99, "\\x01\\xff&#xfffd;");
	assert_markup("äöüäöüäöü", 9, "äöüäöüäöü");
	assert_markup("äöüäöüäöü", 4, "äö…öü");
}

TEST(a_share_is_never_rounded_to_none_or_all)
{
	assert_string_equal(format_quantity(1e-9, UNIT_SHARE).text, "<0.1%");
	assert_string_equal(format_quantity(1 - 1e-9, UNIT_SHARE).text, ">99.9%");
	assert_string_equal(format_quantity(1 - 1e-9, UNIT_SCORE).text, ">0.99999");
	assert_string_equal(format_change(-0.25, UNIT_SHARE).text, "-25.0 pt");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(ticks_are_round_and_carry_their_units),
		cmocka_unit_test(an_axis_holds_its_data_and_no_two_labels_are_alike),
		cmocka_unit_test(bars_are_as_tall_as_their_values),
		cmocka_unit_test(text_stays_text_and_is_cut_between_characters),
		cmocka_unit_test(a_share_is_never_rounded_to_none_or_all),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
