/* Reading the numbers that a report draws. Errors name the key. */
#ifndef FRAGSTAT_INPUT_VALUES_H
#define FRAGSTAT_INPUT_VALUES_H

#include <json.h>

#include "lib/base/error.h"

/* A number from 0 to 2^63, which any chart can scale. */
int get_amount(const struct json_object *root, const char *path, double *value, struct error *err);

/* The same, or NAN if it is missing or null. */
int get_optional_amount(const struct json_object *root, const char *path, double *value,
			struct error *err);

/* Copies as much of a string as fits; "" if there is none. */
void get_optional_name(const struct json_object *root, const char *path, char *name,
		       size_t size_bytes);

#endif
