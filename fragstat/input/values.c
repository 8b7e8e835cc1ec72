#include "fragstat/input/values.h"

#include <math.h>

#include "lib/text/jsonio.h"

int get_amount(const struct json_object *root, const char *path, double *value, struct error *err)
{
	if (json_get_double(root, path, value, err))
		return -1;
	if (*value < 0 || *value > 0x1p63)
		return error_set(err, EINVAL, "key \"%s\" is %g, not from 0 to 2^63", path, *value);
	return 0;
}

int get_optional_amount(const struct json_object *root, const char *path, double *value,
			struct error *err)
{
	*value = NAN;
	return json_find(root, path) ? get_amount(root, path, value, err) : 0;
}

void get_optional_name(const struct json_object *root, const char *path, char *name,
		       size_t size_bytes)
{
	struct error ignored;
	const char *text;

	snprintf(name, size_bytes, "%s", json_get_string(root, path, &text, &ignored) ? "" : text);
}
