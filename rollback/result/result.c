#include "rollback/result/result.h"

#include <inttypes.h>
#include <stdlib.h>

#include "lib/cli/output.h"

int result_init(struct result *result, uint32_t nr_images, uint32_t nr_rounds, struct error *err)
{
	*result = (struct result){
		.doc = nr_images > 1 ?
			       document_new(ROLLBACK_COMPARE_FORMAT, ROLLBACK_COMPARE_VERSION) :
			       document_new(ROLLBACK_RUN_FORMAT, ROLLBACK_RUN_VERSION),
		.nr_images = nr_images,
		.nr_rounds = nr_rounds,
		.runs = calloc((size_t)nr_images * nr_rounds, sizeof(struct json_object *)),
		.notices = json_object_new_array(),
		.said = json_object_new_object(),
	};
	bool failed = !result->doc || !result->runs || !result->notices || !result->said;

	for (uint32_t i = 0; i < nr_images && !failed; i++) {
		result->subjects[i] =
			nr_images > 1 ? json_object_new_object() : json_object_get(result->doc);
		failed = !result->subjects[i];
	}
	if (!failed)
		return 0;
	result_free(result);
	return error_no_memory(err);
}

void result_free(struct result *result)
{
	for (uint32_t i = 0; i < result->nr_images; i++)
		json_object_put(result->subjects[i]);
	json_object_put(result->doc);
	json_object_put(result->notices);
	json_object_put(result->said);
	free(result->runs);
	*result = (struct result){ 0 };
}

const char *result_label(const struct result *result, uint32_t image)
{
	const char *label = json_text(json_member(result->subjects[image], "label"));

	return label ? label : "";
}

static struct json_object **slot_of(const struct result *result, uint32_t image, uint64_t round)
{
	return &result->runs[(size_t)image * result->nr_rounds + round - 1];
}

struct json_object *result_run(const struct result *result, uint32_t image, uint32_t round)
{
	return *slot_of(result, image, round);
}

const char *run_failure(const struct json_object *run)
{
	return json_text(json_member(run, "failure"));
}

static int check_round(const struct result *result, uint32_t image, const struct json_object *run,
		       uint64_t *round, struct error *err)
{
	if (json_get_u64(run, "run", round, err))
		return -1;
	if (!*round || *round > result->nr_rounds)
		return error_set(err, ERANGE, "has a run %" PRIu64 ", and --repeat is %" PRIu32,
				 *round, result->nr_rounds);
	if (*slot_of(result, image, *round))
		return error_set(err, EINVAL, "has run %" PRIu64 " twice", *round);
	return 0;
}

int result_add_run(struct result *result, uint32_t image, struct json_object *run,
		   struct error *err)
{
	uint64_t round;

	if (check_round(result, image, run, &round, err)) {
		json_object_put(run);
		return -1;
	}
	if (!json_put(json_member(result->subjects[image], "runs"), NULL, run))
		return error_no_memory(err);
	*slot_of(result, image, round) = run;
	json_put_u64(run, "sequence", ++result->nr_runs);
	json_put_string(json_member(result->doc, "order"), NULL, result_label(result, image));
	return 0;
}

uint32_t result_last_image(const struct result *result)
{
	struct json_object *last =
		json_item(json_member(result->doc, "order"), result->nr_runs - 1);

	for (uint32_t image = 0; image < result->nr_images; image++)
		if (json_text_is(last, result_label(result, image)))
			return image;
	return 0;
}

void result_put_warning(const struct result *result, uint32_t image, const char *text,
			struct json_object *warnings)
{
	if (result_is_comparison(result))
		json_put_format(warnings, NULL, "%s: %s", result_label(result, image), text);
	else
		json_put_string(warnings, NULL, text);
}

void result_announce(struct result *result, const struct cli *cli, struct json_object *warnings)
{
	for (size_t i = 0; i < json_length(warnings); i++) {
		const char *text = json_text(json_item(warnings, i));

		if (!text || json_member(result->said, text))
			continue;
		json_put_bool(result->said, text, true);
		cli_warn(cli, "%s", text);
	}
}

void result_announce_run(struct result *result, const struct cli *cli, uint32_t image,
			 struct json_object *warnings)
{
	struct json_object *labelled = json_object_new_array();

	for (size_t i = 0; i < json_length(warnings); i++)
		result_put_warning(result, image, json_text(json_item(warnings, i)), labelled);
	result_announce(result, cli, labelled);
	json_object_put(labelled);
}
