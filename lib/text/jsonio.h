/* Building, writing and reading JSON, by json-c. */
#ifndef LIB_TEXT_JSONIO_H
#define LIB_TEXT_JSONIO_H

#include <json.h>
#include <stdio.h>

#include "lib/text/reader.h"

#define JSON_MAX_DEPTH 32
#define JSON_MAX_BYTES (64 * MIB)

/* Each adds to the object @parent under @key or, where @key is NULL, to the array @parent. */

/* Takes over @value, and returns it. NULL is JSON's null. */
struct json_object *json_put(struct json_object *parent, const char *key,
			     struct json_object *value);
struct json_object *json_put_object(struct json_object *parent, const char *key);
struct json_object *json_put_array(struct json_object *parent, const char *key);
void json_put_u64(struct json_object *parent, const char *key, uint64_t value);
void json_put_i64(struct json_object *parent, const char *key, int64_t value);
void json_put_bool(struct json_object *parent, const char *key, bool value);
/* In the fewest digits that read back the same; null if it is not finite. */
void json_put_double(struct json_object *parent, const char *key, double value);
/* Bytes that are not UTF-8 are spelled \xNN; NULL is null. */
void json_put_string(struct json_object *parent, const char *key, const char *value);
/* The same for a text that is formatted first. */
void json_put_format(struct json_object *parent, const char *key, const char *fmt, ...)
	PRINTF_LIKE(3, 4);

/* Writes @doc and a newline: indented, or on one line. The stream keeps any error. */
void json_write(FILE *stream, struct json_object *doc, bool indent);

/* Parses exactly one document. The caller releases it with json_object_put(). */
int json_parse(struct json_object **doc, const char *text, size_t length_bytes, struct error *err);

/*
 * Reads the next document, on one line or many, so it serves JSON and JSON Lines alike. Returns 1,
 * 0 at the end, or -1 with the line in the error. Open @reader with JSON_MAX_BYTES.
 */
int json_read_next(struct text_reader *reader, struct json_object **doc, struct error *err);

/* The same for a document whose first @line has just been read. */
int json_read_from(struct text_reader *reader, struct text_line line, struct json_object **doc,
		   struct error *err);

/* The value at @path, such as "free.bytes", or NULL. @root may be NULL. */
struct json_object *json_find(const struct json_object *root, const char *path);

/* The value at @key itself, which may hold dots, or NULL. @object may be NULL, or no object. */
struct json_object *json_member(const struct json_object *object, const char *key);

/* @value as a finite number, or NAN; as a string, or NULL; as the length of a list, or 0. */
double json_number(const struct json_object *value);
const char *json_text(struct json_object *value);
size_t json_length(const struct json_object *value);

bool json_text_is(struct json_object *value, const char *text);

/* NULL if @list is no list, or is shorter. */
struct json_object *json_item(const struct json_object *list, size_t index);

/* Each fails, naming @path, if the value is missing or of another kind. Results belong to @root. */
int json_get_u64(const struct json_object *root, const char *path, uint64_t *value,
		 struct error *err);
int json_get_double(const struct json_object *root, const char *path, double *value,
		    struct error *err);
int json_get_bool(const struct json_object *root, const char *path, bool *value, struct error *err);
int json_get_string(const struct json_object *root, const char *path, const char **value,
		    struct error *err);
int json_get_array(const struct json_object *root, const char *path, struct json_object **array,
		   struct error *err);

#endif
