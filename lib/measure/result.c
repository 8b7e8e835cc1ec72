#include "lib/measure/result.h"

#include <stdarg.h>

#include "lib/text/document.h"

void result_warn(struct result *result, const char *fmt, ...)
{
	char *text;
	va_list args;

	if (result->nr_warnings == MAX_WARNINGS)
		return;
	text = result->warnings[result->nr_warnings];
	va_start(args, fmt);
	vsnprintf(text, sizeof(*result->warnings), fmt, args);
	va_end(args);
	for (size_t i = 0; i < result->nr_warnings; i++)
		if (strcmp(result->warnings[i], text) == 0)
			return;
	result->nr_warnings++;
}

struct json_object *result_to_json(const struct result *result, const char *target)
{
	struct json_object *doc = document_new(RESULT_FORMAT, RESULT_VERSION), *warnings;

	json_put_string(doc, "target", target);
	if (result->partition)
		json_put_u64(doc, "partition", result->partition);
	json_put_string(doc, "fs", result->fs);
	json_put_u64(doc, "block_size", result->block_bytes);
	json_put_u64(doc, "size", result->size_bytes);
	if (result->device_bytes)
		json_put_u64(doc, "device_size", result->device_bytes);
	if (result->stated_free_bytes)
		json_put_u64(doc, "stated_free", result->stated_free_bytes);
	if (result->realtime_bytes)
		json_put_u64(doc, "realtime_size", result->realtime_bytes);
	geometry_put(doc, &result->geometry);
	if (result->partial)
		json_put_bool(doc, "partial", true);
	json_put_bool(doc, "stale", result->stale);
	warnings = json_put_array(doc, "warnings");
	for (size_t i = 0; i < result->nr_warnings; i++)
		json_put_string(warnings, NULL, result->warnings[i]);
	json_put(doc, "free", result->has_free ? free_summary_to_json(&result->free) : NULL);
	if (result->has_files)
		json_put(doc, "files", file_summary_to_json(&result->files));
	if (*result->view)
		json_put_string(doc, "view", result->view);
	if (free_map_nr_cells(&result->map))
		json_put(doc, "map", free_map_to_json(&result->map));
	return doc;
}

static int read_warnings(struct result *result, const struct json_object *doc, struct error *err)
{
	struct json_object *list;

	if (json_get_bool(doc, "stale", &result->stale, err) ||
	    json_get_array(doc, "warnings", &list, err))
		return -1;
	for (size_t i = 0; i < json_object_array_length(list); i++) {
		struct json_object *item = json_object_array_get_idx(list, i);

		if (!json_object_is_type(item, json_type_string))
			return error_set(err, EINVAL, "warnings[%zu] is not a string", i);
		result_warn(result, "%s", json_object_get_string(item));
	}
	return 0;
}

static int get_optional(const struct json_object *doc, const char *key, uint64_t *value,
			struct error *err)
{
	return json_find(doc, key) ? json_get_u64(doc, key, value, err) : 0;
}

int result_from_json(struct result *result, const struct json_object *doc, struct error *err)
{
	const struct json_object *space = json_find(doc, "free"), *map = json_find(doc, "map");
	const struct json_object *files = json_find(doc, "files");
	const char *fs, *view = json_text(json_member(doc, "view"));

	if (json_get_string(doc, "fs", &fs, err) ||
	    json_get_u64(doc, "block_size", &result->block_bytes, err) ||
	    json_get_u64(doc, "size", &result->size_bytes, err) ||
	    get_optional(doc, "device_size", &result->device_bytes, err) ||
	    get_optional(doc, "stated_free", &result->stated_free_bytes, err) ||
	    get_optional(doc, "realtime_size", &result->realtime_bytes, err) ||
	    (json_find(doc, "partial") && json_get_bool(doc, "partial", &result->partial, err)) ||
	    geometry_get(&result->geometry, doc, err) || read_warnings(result, doc, err) ||
	    (space && free_summary_from_json(&result->free, space, err)) ||
	    (map && free_map_from_json(&result->map, map, err)) ||
	    (files && file_summary_from_json(&result->files, files, err)))
		return -1;
	if (!space && !files)
		return error_set(err, EINVAL, "key \"free\" is missing");
	snprintf(result->fs, sizeof(result->fs), "%s", fs);
	snprintf(result->view, sizeof(result->view), "%s", view ? view : "");
	result->partition = (uint32_t)json_object_get_uint64(json_member(doc, "partition"));
	result->has_free = space != NULL;
	result->has_files = files != NULL;
	return 0;
}

void result_free(struct result *result)
{
	file_summary_free(&result->files);
}
