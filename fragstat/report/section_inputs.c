/* What each label stands for, and every warning that came with the figures. */
#include "fragstat/report/sections.h"

static const char *kind_of(const struct input *input)
{
	if (input->runs.count)
		return "benchmark runs";
	if (input->comparison.nr_images)
		return "comparison";
	if (input->grep.is_known)
		return "grep test";
	if (input->timeline.nr_samples)
		return "timeline";
	return input->aging.is_known ? "aging run" : "file system";
}

void section_inputs(struct page *page, const struct inputs *inputs)
{
	struct sheet sheet = { 0 };

	sheet_column(&sheet, "number", "#");
	sheet_column(&sheet, "input", "input");
	sheet_column(&sheet, "kind", "kind");
	sheet_column(&sheet, "fs", "type");
	sheet_column(&sheet, "size", "size");
	sheet_column(&sheet, "path", "read from");
	inputs_for_each(input, inputs) {
		const struct result *result = &input->result;

		sheet_quantity(&sheet, (double)input->number, UNIT_COUNT);
		sheet_text(&sheet, input->label);
		sheet_text(&sheet, kind_of(input));
		sheet_text(&sheet, result->fs);
		sheet_quantity(&sheet, result->size_bytes ? (double)result->size_bytes : NAN,
			       UNIT_BYTES);
		sheet_text(&sheet, input->path);
		for (size_t i = 0; i < result->nr_warnings; i++)
			page_warning(page, input->label, result->warnings[i]);
	}
	page_table(page, "inputs", "Inputs", &sheet, inputs->count > 8 ? TABLE_FOLDED : TABLE_OPEN);
}
