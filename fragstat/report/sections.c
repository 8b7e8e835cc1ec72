#include "fragstat/report/sections.h"

#define MAX_UNFOLDED_CHARTS 3

const struct axis operations_axis = { "Operations", SCALE_EXACT, .unit = UNIT_COUNT };

size_t count_inputs(const struct inputs *inputs, input_test_fn *test)
{
	size_t count = 0;

	inputs_for_each(input, inputs)
		count += test(input);
	return count;
}

const struct input *reference_among(const struct inputs *inputs, input_test_fn *test)
{
	if (inputs->reference && test(inputs->reference))
		return inputs->reference;
	inputs_for_each(input, inputs)
		if (test(input))
			return input;
	return NULL;
}

const struct style *style_of(const struct inputs *inputs, const struct input *input, size_t place,
			     size_t nr_styles)
{
	size_t count = 0, rank = 0;

	inputs_for_each(other, inputs) {
		if (other == input)
			rank = count;
		count +=
			!other->runs.count && !other->comparison.nr_images && !other->grep.is_known;
	}
	return &series_styles[count <= nr_styles ? rank : place];
}

struct short_text numbered_name(const char *name, const struct input *input)
{
	struct short_text out;

	snprintf(out.text, sizeof(out.text), "%s-%zu", name, input->number);
	return out;
}

void add_chart_for_each(struct page *page, const struct inputs *inputs, input_test_fn *test,
			input_chart_fn *add_chart)
{
	const bool folded = count_inputs(inputs, test) > MAX_UNFOLDED_CHARTS;

	inputs_for_each(input, inputs) {
		if (!test(input))
			continue;
		page_fold(page, folded ? input->label : NULL);
		add_chart(page, input);
		page_unfold(page);
	}
}

void add_sections(struct page *page, const struct inputs *inputs)
{
	section_inputs(page, inputs);
	section_machines(page, inputs);
	section_comparisons(page, inputs);
	section_extents(page, inputs, SUBJECT_FREE);
	section_map(page, inputs);
	section_extents(page, inputs, SUBJECT_FILES);
	section_grep(page, inputs);
	section_timelines(page, inputs);
	section_latency(page, inputs);
	section_aging(page, inputs);
	section_runs(page, inputs);
}
