/* Saved results and timelines: whatever is accepted must also be drawn, and saved again. */
#include "tests/fuzz/fuzz.h"

#include "fragstat/input/labels.h"
#include "fragstat/input/saved.h"
#include "fragstat/report/sections.h"
#include "lib/text/jsonio.h"

static void check_round_trip(const struct result *result)
{
	struct json_object *doc = result_to_json(result, "target");
	struct result again = { 0 };
	struct error err;

	if (result_from_json(&again, doc, &err) || again.free.is_coarse != result->free.is_coarse ||
	    memcmp(&again.free, &result->free, offsetof(struct free_summary, is_coarse)) != 0)
		abort();
	result_free(&again);
	json_object_put(doc);
}

static void draw(const struct inputs *inputs)
{
	struct page page;
	struct error err;

	if (page_begin(&page, "fuzz", &err))
		abort();
	add_sections(&page, inputs);
	if (page_end(&page, &err))
		abort();
	/* Only a coordinate that is not a number can put these right after an M. */
	for (size_t i = 0; i < page.nr_assets; i++)
		if (page.assets[i].is_chart &&
		    (strstr(page.assets[i].text, "'M-nan") ||
		     strstr(page.assets[i].text, "'Mnan") || strstr(page.assets[i].text, "'Minf")))
			abort();
	page_free(&page);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct inputs inputs = { 0 };
	struct text_reader *reader;
	struct error err;

	if (text_open_memory(&reader, "input", data, size, JSON_MAX_BYTES, &err))
		return 0;
	if (saved_read(&inputs, reader, "input", &err) == 0 && labels_assign(&inputs, &err) == 0) {
		inputs_for_each(input, &inputs)
			if (input->result.has_free)
				check_round_trip(&input->result);
		draw(&inputs);
	}
	text_close(reader);
	inputs_free(&inputs);
	return 0;
}
