#include "lib/text/jsonio.h"

#include <math.h>
#include <stdarg.h>
#include <stdlib.h>

#include "lib/text/utf8.h"

struct json_object *json_put(struct json_object *parent, const char *key, struct json_object *value)
{
	if (parent && (key ? json_object_object_add(parent, key, value) :
			     json_object_array_add(parent, value)) == 0)
		return value;
	json_object_put(value);
	return NULL;
}

struct json_object *json_put_object(struct json_object *parent, const char *key)
{
	return json_put(parent, key, json_object_new_object());
}

struct json_object *json_put_array(struct json_object *parent, const char *key)
{
	return json_put(parent, key, json_object_new_array());
}

void json_put_u64(struct json_object *parent, const char *key, uint64_t value)
{
	json_put(parent, key, json_object_new_uint64(value));
}

void json_put_i64(struct json_object *parent, const char *key, int64_t value)
{
	json_put(parent, key, json_object_new_int64(value));
}

void json_put_bool(struct json_object *parent, const char *key, bool value)
{
	json_put(parent, key, json_object_new_boolean(value));
}

void json_put_double(struct json_object *parent, const char *key, double value)
{
	char text[32];

	for (int digits = 15; digits <= 17; digits++) {
		snprintf(text, sizeof(text), "%.*g", digits, value);
		if (strtod(text, NULL) == value)
			break;
	}
	json_put(parent, key, isfinite(value) ? json_object_new_double_s(value, text) : NULL);
}

void json_put_string(struct json_object *parent, const char *key, const char *value)
{
	char *clean = value ? utf8_clean(value, false) : NULL;

	json_put(parent, key, clean ? json_object_new_string(clean) : NULL);
	free(clean);
}

void json_put_format(struct json_object *parent, const char *key, const char *fmt, ...)
{
	va_list args;
	char *text;

	va_start(args, fmt);
	if (vasprintf(&text, fmt, args) < 0)
		text = NULL;
	va_end(args);
	json_put_string(parent, key, text ? text : "out of memory");
	free(text);
}

void json_write(FILE *stream, struct json_object *doc, bool indent)
{
	const int layout = indent ? JSON_C_TO_STRING_PRETTY | JSON_C_TO_STRING_SPACED : 0;
	const char *text =
		json_object_to_json_string_ext(doc, layout | JSON_C_TO_STRING_NOSLASHESCAPE);

	fprintf(stream, "%s\n", text ? text : "null");
}

/* Returns 1 with a document, 0 if more text is needed, or -1. */
static int feed(struct json_tokener *tokener, const char *text, size_t length_bytes,
		struct json_object **doc, struct error *err)
{
	enum json_tokener_error problem;

	*doc = json_tokener_parse_ex(tokener, text, (int)length_bytes);
	problem = json_tokener_get_error(tokener);
	if (problem == json_tokener_continue)
		return 0;
	if (problem == json_tokener_error_depth)
		return error_set(err, E2BIG, "JSON is nested deeper than the limit of %d",
				 JSON_MAX_DEPTH);
	if (problem != json_tokener_success)
		return error_set(err, EINVAL, "is not valid JSON: %s",
				 json_tokener_error_desc(problem));
	if (*doc && json_tokener_get_parse_end(tokener) >= length_bytes)
		return 1;
	json_object_put(*doc);
	*doc = NULL;
	return error_set(err, EINVAL, "is not one JSON document");
}

static int too_large(struct error *err)
{
	return error_set(err, E2BIG, "JSON is larger than the limit of %d MiB",
			 (int)(JSON_MAX_BYTES / MIB));
}

static int cut_short(struct error *err)
{
	return error_set(err, EINVAL, "JSON is cut short");
}

int json_parse(struct json_object **doc, const char *text, size_t length_bytes, struct error *err)
{
	struct json_tokener *tokener = json_tokener_new_ex(JSON_MAX_DEPTH);
	int ret;

	*doc = NULL;
	if (!tokener)
		return error_no_memory(err);
	ret = length_bytes > JSON_MAX_BYTES ? too_large(err) :
					      feed(tokener, text, length_bytes, doc, err);
	json_tokener_free(tokener);
	if (ret == 0)
		return cut_short(err);
	return ret < 0 ? -1 : 0;
}

int json_read_from(struct text_reader *reader, struct text_line line, struct json_object **doc,
		   struct error *err)
{
	struct json_tokener *tokener = json_tokener_new_ex(JSON_MAX_DEPTH);
	size_t total_bytes = 0;
	int more = 1, ret;

	*doc = NULL;
	if (!tokener)
		return error_no_memory(err);
	do {
		const size_t length = strlen(line.text);

		/* The line end goes in too: it ends a number, and must not vanish between two. */
		line.text[length] = '\n';
		total_bytes += length + 1;
		ret = total_bytes > JSON_MAX_BYTES ? too_large(err) :
						     feed(tokener, line.text, length + 1, doc, err);
	} while (ret == 0 && (more = text_next(reader, &line, err)) > 0);
	json_tokener_free(tokener);
	if (more < 0)
		return -1;
	if (ret == 0)
		ret = cut_short(err);
	return ret < 0 ? text_blame(reader, err) : ret;
}

int json_read_next(struct text_reader *reader, struct json_object **doc, struct error *err)
{
	struct text_line line;
	const int more = text_next(reader, &line, err);

	*doc = NULL;
	return more > 0 ? json_read_from(reader, line, doc, err) : more;
}

struct json_object *json_find(const struct json_object *root, const char *path)
{
	struct json_object *value = NULL;

	for (bool more = true; more; root = value) {
		const size_t length = strcspn(path, ".");
		char key[128];

		snprintf(key, sizeof(key), "%.*s", (int)length, path);
		if (!json_object_object_get_ex(root, key, &value))
			return NULL;
		more = path[length];
		path += length + more;
	}
	return value;
}

struct json_object *json_member(const struct json_object *object, const char *key)
{
	struct json_object *value;

	return json_object_object_get_ex(object, key, &value) ? value : NULL;
}

double json_number(const struct json_object *value)
{
	const bool is_number = json_object_is_type(value, json_type_double) ||
			       json_object_is_type(value, json_type_int);

	return is_number && isfinite(json_object_get_double(value)) ?
		       json_object_get_double(value) :
		       NAN;
}

const char *json_text(struct json_object *value)
{
	return json_object_is_type(value, json_type_string) ? json_object_get_string(value) : NULL;
}

bool json_text_is(struct json_object *value, const char *text)
{
	return json_object_is_type(value, json_type_string) &&
	       strcmp(json_object_get_string(value), text) == 0;
}

struct json_object *json_item(const struct json_object *list, size_t index)
{
	return index < json_length(list) ? json_object_array_get_idx(list, index) : NULL;
}

size_t json_length(const struct json_object *value)
{
	return json_object_is_type(value, json_type_array) ? json_object_array_length(value) : 0;
}

static int not_a(const struct json_object *found, const char *path, const char *kind,
		 struct error *err)
{
	if (!found)
		return error_set(err, EINVAL, "key \"%s\" is missing", path);
	return error_set(err, EINVAL, "key \"%s\" is not %s", path, kind);
}

int json_get_u64(const struct json_object *root, const char *path, uint64_t *value,
		 struct error *err)
{
	const struct json_object *found = json_find(root, path);
	const double number = json_object_get_double(found);

	if (json_object_is_type(found, json_type_int) && number >= 0)
		*value = json_object_get_uint64(found);
	/* Tools such as jq may respell 1000000 as 1e+06. */
	else if (json_object_is_type(found, json_type_double) && number >= 0 && number <= 0x1p53 &&
		 number == floor(number))
		*value = (uint64_t)number;
	else
		return not_a(found, path, "a whole number", err);
	return 0;
}

int json_get_double(const struct json_object *root, const char *path, double *value,
		    struct error *err)
{
	const struct json_object *found = json_find(root, path);

	*value = json_number(found);
	return isnan(*value) ? not_a(found, path, "a number", err) : 0;
}

int json_get_bool(const struct json_object *root, const char *path, bool *value, struct error *err)
{
	const struct json_object *found = json_find(root, path);

	*value = json_object_get_boolean(found);
	return json_object_is_type(found, json_type_boolean) ?
		       0 :
		       not_a(found, path, "true or false", err);
}

int json_get_string(const struct json_object *root, const char *path, const char **value,
		    struct error *err)
{
	struct json_object *found = json_find(root, path);

	if (!json_object_is_type(found, json_type_string))
		return not_a(found, path, "a string", err);
	*value = json_object_get_string(found);
	return 0;
}

int json_get_array(const struct json_object *root, const char *path, struct json_object **array,
		   struct error *err)
{
	*array = json_find(root, path);
	return json_object_is_type(*array, json_type_array) ? 0 :
							      not_a(*array, path, "a list", err);
}
