#include "rollback/result/layouts.h"

#include <inttypes.h>
#include <math.h>

static struct short_text count_in(const struct json_object *files, const char *key)
{
	return format_count(json_object_get_uint64(json_member(files, key)));
}

/* From the latest run of @image that has @key. Returns that run's round, or 0. */
static uint32_t fill_row(struct layout_row *row, const struct result *result, uint32_t image,
			 const char *key)
{
	for (uint32_t round = result->nr_rounds; round; round--) {
		const struct json_object *files =
			json_member(result_run(result, image, round), key);
		const double score = json_number(json_member(files, "layout_score"));

		if (!files)
			continue;
		*row = (struct layout_row){ result_label(result, image),
					    { { "before each run" },
					      count_in(files, "count"),
					      count_in(files, "extents"),
					      { "-" } } };
		if (!isnan(score))
			snprintf(row->cells[3].text, sizeof(row->cells[3].text), "%.4f", score);
		return round;
	}
	return 0;
}

size_t layout_rows_of(const struct result *result, struct layout_row rows[MAX_LAYOUT_ROWS])
{
	size_t count = 0;

	for (uint32_t image = 0; image < result->nr_images; image++) {
		uint32_t round;

		count += fill_row(&rows[count], result, image, "files_before") != 0;
		round = fill_row(&rows[count], result, image, "files_after");
		if (round)
			snprintf(rows[count++].cells->text, sizeof(rows->cells->text),
				 "after run %" PRIu32, round);
	}
	return count;
}
