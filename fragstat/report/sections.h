/* The report's sections, a file each. One that no input has anything for adds nothing. */
#ifndef FRAGSTAT_REPORT_SECTIONS_H
#define FRAGSTAT_REPORT_SECTIONS_H

#include "fragstat/figures.h"
#include "fragstat/input/input.h"
#include "fragstat/report/page.h"

/* Adds them all, in their order. */
void add_sections(struct page *page, const struct inputs *inputs);

void section_inputs(struct page *page, const struct inputs *inputs);
void section_extents(struct page *page, const struct inputs *inputs, enum subject subject);
void section_map(struct page *page, const struct inputs *inputs);
void section_timelines(struct page *page, const struct inputs *inputs);
void section_latency(struct page *page, const struct inputs *inputs);
void section_aging(struct page *page, const struct inputs *inputs);
void section_machines(struct page *page, const struct inputs *inputs);
void section_comparisons(struct page *page, const struct inputs *inputs);
void section_grep(struct page *page, const struct inputs *inputs);
void section_runs(struct page *page, const struct inputs *inputs);

/* What sections share. */

typedef bool input_test_fn(const struct input *input);
typedef void input_chart_fn(struct page *page, const struct input *input);

extern const struct axis operations_axis;

input_test_fn input_is_comparison;

size_t count_inputs(const struct inputs *inputs, input_test_fn *test);

/* The chosen reference if it passes @test, or else the first input that does; or NULL. */
const struct input *reference_among(const struct inputs *inputs, input_test_fn *test);

/* A table of the metrics of every result of rollback run, after their warnings. */
void add_metrics_of_runs(struct page *page, const struct inputs *inputs);

/*
 * The style of @input, which is at @place in a chart that can tell @nr_styles apart. Where there
 * are enough to go round, an input has the same style in every chart.
 */
const struct style *style_of(const struct inputs *inputs, const struct input *input, size_t place,
			     size_t nr_styles);

/* The name of one input's chart: "latency-2". */
struct short_text numbered_name(const char *name, const struct input *input);

/* A chart for each input that passes @test; if those are many, each is folded away. */
void add_chart_for_each(struct page *page, const struct inputs *inputs, input_test_fn *test,
			input_chart_fn *add_chart);

#endif
