#include "fragstat/tables.h"

static void add_bin_columns(struct sheet *sheet, bool labelled)
{
	if (labelled)
		sheet_column(sheet, "input", "input");
	sheet_column(sheet, "subject", NULL);
	sheet_column(sheet, "from", "length from");
	sheet_column(sheet, "extents", "extents");
	sheet_column(sheet, "extents_share", "by count");
	sheet_column(sheet, "bytes", "bytes");
	sheet_column(sheet, "bytes_share", "by bytes");
	sheet_column(sheet, NULL, "");
}

void table_add_bins(struct sheet *sheet, const char *label, const struct result *result,
		    enum subject subject)
{
	const struct histogram *histogram = subject_histogram(result, subject);
	struct bin_range range = { 0 };
	uint64_t most_bytes = 0;

	if (!sheet->nr_columns)
		add_bin_columns(sheet, label);
	if (!histogram)
		return;
	histogram_cover(histogram, &range);
	for (uint32_t bin = range.first; bin < range.end; bin++)
		most_bytes = max_u64(most_bytes, histogram->bytes[bin]);
	for (uint32_t bin = range.first; bin < range.end; bin++) {
		const uint64_t extents = histogram->extents[bin], bytes = histogram->bytes[bin];

		if (label)
			sheet_text(sheet, label);
		sheet_text(sheet, subject_key(subject));
		sheet_quantity(sheet, (double)bin_from_bytes(bin), UNIT_BYTES);
		sheet_quantity(sheet, (double)extents, UNIT_COUNT);
		sheet_quantity(sheet, ratio_of(extents, histogram_extents(histogram)), UNIT_SHARE);
		sheet_quantity(sheet, (double)bytes, UNIT_BYTES);
		sheet_quantity(sheet, ratio_of(bytes, histogram_bytes(histogram)), UNIT_SHARE);
		sheet_bar(sheet, ratio_of(bytes, most_bytes));
	}
}

void table_add_worst(struct sheet *sheet, const char *label, const struct file_summary *files)
{
	if (!sheet->nr_columns) {
		if (label)
			sheet_column(sheet, "input", "input");
		sheet_column(sheet, "extents", "extents");
		sheet_column(sheet, "bytes", "allocated");
		sheet_column(sheet, "path", "worst files");
	}
	for (size_t i = 0; i < files->nr_worst; i++) {
		if (label)
			sheet_text(sheet, label);
		sheet_quantity(sheet, (double)files->worst[i].extents, UNIT_COUNT);
		sheet_quantity(sheet, (double)files->worst[i].bytes, UNIT_BYTES);
		sheet_text(sheet, files->worst[i].path);
	}
}
