/* Settings as JSON and back, so that a state file holds them and they are checked again. */
#ifndef AGER_WORKLOAD_SETTINGS_H
#define AGER_WORKLOAD_SETTINGS_H

#include "lib/cli/cli.h"
#include "lib/text/jsonio.h"

/* The index in @names, which end in NULL, of the string at @path. */
int json_get_choice(const struct json_object *root, const char *path, const char *const *names,
		    uint32_t *index, struct error *err);

/*
 * Adds each of @options to @json under its name: from @args if it was on the command line, and
 * otherwise from @defaults. Strings and groups are left to the caller.
 */
void options_to_json(struct json_object *json, const struct cli *cli,
		     const struct cli_option *options, const void *args, const void *defaults);

/* Fills @args from what options_to_json() wrote, within the options' limits. */
int options_from_json(const struct json_object *json, const struct cli_option *options, void *args,
		      struct error *err);

#endif
