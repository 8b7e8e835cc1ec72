#include "fragstat/input/saved.h"

#include <inttypes.h>

#include "fragstat/input/values.h"
#include "lib/base/stop.h"
#include "lib/text/document.h"
#include "lib/tree/grep.h"

struct reading {
	struct inputs *inputs;
	const char *path;
	struct input *timeline; /* the input that samples now belong to, or NULL */
};

static int read_result(struct input *input, const struct json_object *doc, struct error *err)
{
	return result_from_json(&input->result, doc, err);
}

/* What ager and a timeline's samples say of the file system, so that it is drawn beside others. */
static int adopt_state(struct result *result, const struct json_object *doc, struct error *err)
{
	const struct json_object *space = json_find(doc, "free");

	if (!*result->fs)
		get_optional_name(doc, "fs", result->fs, sizeof(result->fs));
	if (json_find(doc, "size") && json_get_u64(doc, "size", &result->size_bytes, err))
		return -1;
	if (!space)
		return 0;
	result->has_free = true;
	return free_summary_from_json(&result->free, space, err);
}

static int read_aging(struct input *input, const struct json_object *doc, struct error *err)
{
	if (json_object_get_boolean(json_find(doc, "dry_run")))
		result_warn(&input->result,
			    "it is a dry run: its figures are planned, not measured");
	return aging_from_json(&input->aging, doc, err) ? -1 :
							  adopt_state(&input->result, doc, err);
}

static int read_comparison(struct input *input, const struct json_object *doc, struct error *err)
{
	if (!json_object_get_boolean(json_find(doc, "finished")) && json_find(doc, "finished"))
		result_warn(&input->result, "it is still going, or was cut short");
	return comparison_from_json(&input->comparison, doc, err);
}

static int read_grep(struct input *input, const struct json_object *doc, struct error *err)
{
	return grep_time_from_json(&input->grep, &input->result, doc, err);
}

static int read_runs(struct input *input, const struct json_object *doc, struct error *err)
{
	if (runs_from_json(&input->runs, doc, err) ||
	    comparison_from_runs(&input->comparison, doc, err))
		return -1;
	for (size_t i = 0; i < input->runs.count; i++)
		if (input->runs.items[i].failed)
			result_warn(&input->result,
				    "its command failed in some runs, which no mean includes");
	return 0;
}

static int read_timeline_head(struct input *input, const struct json_object *doc, struct error *err)
{
	return adopt_state(&input->result, doc, err);
}

static const struct saved_format {
	const char *name;
	uint64_t newest_version;
	int (*read)(struct input *input, const struct json_object *doc, struct error *err);
} formats[] = {
	{ RESULT_FORMAT, RESULT_VERSION, read_result },
	{ AGER_RUN_FORMAT, AGER_RUN_VERSION, read_aging },
	{ ROLLBACK_RUN_FORMAT, ROLLBACK_RUN_VERSION, read_runs },
	{ ROLLBACK_COMPARE_FORMAT, ROLLBACK_COMPARE_VERSION, read_comparison },
	{ GREP_FORMAT, GREP_VERSION, read_grep },
	{ TIMELINE_FORMAT, TIMELINE_VERSION, read_timeline_head },
};

static int find_format(const struct saved_format **format, const struct json_object *doc,
		       struct error *err)
{
	const char *name;

	if (json_get_string(doc, "format", &name, err)) {
		if (json_get_string(doc, "error", &name, err) == 0)
			return error_set(err, EINVAL, "is what a failed command left: %s", name);
		return error_set(err, EINVAL, "is not an agekit result: it has no key \"format\"");
	}
	for (*format = formats; strcmp((*format)->name, name) != 0;)
		if (++*format == formats + ARRAY_SIZE(formats))
			return error_set(
				err, ENOTSUP,
				"has the format \"%s\"; fragstat reads its own results, those of ager run, rollback run and rollback compare, and timelines",
				name);
	return document_check(doc, name, (*format)->newest_version, "an agekit result", err);
}

static int read_sample(struct input *input, const struct json_object *doc, struct error *err)
{
	struct result *result = &input->result;
	double unwritten_share;

	/* A sample after a summary is of a run that was resumed. */
	aging_free(&input->aging);
	result->has_free = false;
	if (adopt_state(result, doc, err) ||
	    get_optional_amount(doc, "grep.unwritten_share", &unwritten_share, err))
		return -1;
	if (unwritten_share > GREP_NEGLIGIBLE_SHARE)
		result_warn(result,
			    "its grep test read unwritten files, which never reaches the disk");
	return timeline_add(&input->timeline, doc, result->has_free ? &result->free : NULL, err);
}

static int read_timeline_line(struct reading *reading, const struct json_object *doc,
			      struct error *err)
{
	const struct json_object *summary = json_find(doc, "summary");
	struct input *input = reading->timeline;

	if (summary)
		return read_aging(input, summary, err) ? error_wrap(err, "summary") : 0;
	return read_sample(input, doc, err);
}

static void end_timeline(struct reading *reading)
{
	struct input *input = reading->timeline;

	if (input && !input->aging.is_known)
		result_warn(
			&input->result,
			"the timeline has no summary: its run is still going, or was cut short");
	reading->timeline = NULL;
}

static int read_document(struct reading *reading, const struct json_object *doc, struct error *err)
{
	const struct saved_format *format;
	struct input *input;
	char failure[400];

	if (reading->timeline && !json_find(doc, "format"))
		return read_timeline_line(reading, doc, err);
	end_timeline(reading);
	if (find_format(&format, doc, err) ||
	    inputs_add(reading->inputs, reading->path, &input, err))
		return -1;
	if (strcmp(format->name, TIMELINE_FORMAT) == 0)
		reading->timeline = input;
	get_optional_name(doc, "error", failure, sizeof(failure));
	if (*failure)
		result_warn(&input->result, "it ended in an error: %s", failure);
	return format->read(input, doc, err);
}

/* A list is what jq --slurp makes of several documents. */
static int read_value(struct reading *reading, const struct json_object *value, struct error *err)
{
	if (!json_object_is_type(value, json_type_array))
		return read_document(reading, value, err);
	for (size_t i = 0; i < json_object_array_length(value); i++)
		if (read_document(reading, json_object_array_get_idx(value, i), err))
			return error_wrap(err, "item %zu", i + 1);
	return 0;
}

int saved_read(struct inputs *inputs, struct text_reader *reader, const char *path,
	       struct error *err)
{
	struct reading reading = { .inputs = inputs, .path = path };
	const size_t count_before = inputs->count;
	struct json_object *value;
	int more;

	while ((more = json_read_next(reader, &value, err)) > 0) {
		const int ret = read_value(&reading, value, err);

		json_object_put(value);
		if (ret)
			return text_blame(reader, err);
		if (stop_check(err))
			return -1;
	}
	if (more < 0 && err->code == EINVAL && inputs->count == count_before)
		return error_wrap(err, "neither a disk image nor a result saved with --json");
	if (more < 0)
		return -1;
	end_timeline(&reading);
	return inputs->count > count_before ?
		       0 :
		       error_set(err, EINVAL, "%s: is empty", text_name(reader));
}
