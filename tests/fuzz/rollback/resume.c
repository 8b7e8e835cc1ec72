/* A saved comparison: whatever --resume accepts must also be analysed and printed. */
#include "tests/fuzz/fuzz.h"

#include "rollback/result/analysis.h"
#include "rollback/result/export.h"
#include "rollback/result/resume.h"

#define NR_IMAGES 2
#define NR_ROUNDS 8

static void copy_setting(struct json_object *to, const struct json_object *from)
{
	if (!json_object_is_type(from, json_type_object))
		return;
	json_object_object_foreach(from, key, value)
		json_put(to, key, json_object_get(value));
}

/* The experiment is set up as the input says, so that the checks let it through to its runs. */
static void set_up(struct result *result, const struct json_object *saved)
{
	struct json_object *images;
	struct error err;

	if (result_init(result, NR_IMAGES, NR_ROUNDS, &err))
		abort();
	copy_setting(result->doc, saved);
	json_put_array(result->doc, "order");
	images = json_put_array(result->doc, "images");
	result->is_paired = json_text_is(json_member(saved, "ordering"), "interleaved");
	for (uint32_t image = 0; image < NR_IMAGES; image++) {
		copy_setting(result->subjects[image],
			     json_item(json_member(saved, "images"), image));
		json_put_array(result->subjects[image], "runs");
		json_put(images, NULL, json_object_get(result->subjects[image]));
	}
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	const struct resume_options options = { .keep_failed = size % 2 };
	struct json_object *saved;
	struct result result;
	size_t nr_dropped = 0;
	struct error err;

	if (json_parse(&saved, (const char *)data, size, &err))
		return 0;
	set_up(&result, saved);
	if (resume_adopt(&result, saved, &options, &nr_dropped, &err) == 0) {
		FILE *sink = fopen("/dev/null", "we");

		if (!sink || analyse(&result, &err))
			abort();
		export_csv(&result, sink);
		export_markdown(&result, sink);
		fclose(sink);
	}
	result_free(&result);
	json_object_put(saved);
	return 0;
}
