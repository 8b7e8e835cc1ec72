/* Reading settings back from JSON, beyond what lib/text/jsonio.h has. */
#ifndef AGER_WORKLOAD_SETTINGS_H
#define AGER_WORKLOAD_SETTINGS_H

#include "lib/text/jsonio.h"

/* The index in @names, which end in NULL, of the string at @path. */
int json_get_choice(const struct json_object *root, const char *path, const char *const *names,
		    uint32_t *index, struct error *err);

#endif
