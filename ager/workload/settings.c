#include "ager/workload/settings.h"

int json_get_choice(const struct json_object *root, const char *path, const char *const *names,
		    uint32_t *index, struct error *err)
{
	const char *name;

	if (json_get_string(root, path, &name, err))
		return -1;
	for (*index = 0; names[*index]; ++*index)
		if (strcmp(name, names[*index]) == 0)
			return 0;
	return error_set(err, EINVAL, "%s \"%s\" is not one that this version knows", path, name);
}
