/* ager profile list */
#include <math.h>

#include "ager/profile/builtins.h"
#include "ager/profile/commands.h"
#include "ager/profile/profile.h"
#include "lib/cli/output.h"
#include "lib/cli/table.h"
#include "lib/text/jsonio.h"
#include "lib/text/units.h"

static int list_as_json(struct cli *cli, struct error *err)
{
	struct json_object *doc = json_object_new_object();
	struct json_object *list = json_put_array(doc, "profiles");
	struct profile profile;

	for (const struct builtin_profile *builtin = builtin_profiles; builtin->name; builtin++) {
		if (profile_load(&profile, builtin->name, err) < 0) {
			json_object_put(doc);
			return -1;
		}
		profile_put_summary(json_put_object(list, NULL), &profile);
	}
	cli_print_json(cli, doc);
	return 0;
}

static int list_as_table(struct error *err)
{
	static const char *const headings[] = { "NAME",	       ">MEAN SIZE", ">MEAN DEPTH",
						">TICKS/FILE", "FITTED TO",  NULL };
	struct profile profile;
	struct table table;
	struct error ignored;

	table_init(&table, headings);
	for (const struct builtin_profile *builtin = builtin_profiles; builtin->name; builtin++) {
		if (profile_load(&profile, builtin->name, err) < 0) {
			table_print(&table, &ignored);
			return -1;
		}
		table_cell(&table, "%s", profile.name);
		table_cell(&table, "%s",
			   format_size((uint64_t)round(profile_mean(&profile, AXIS_SIZE))).text);
		table_cell(&table, "%.1f", profile_mean(&profile, AXIS_DEPTH));
		table_cell(&table, "%.1f", profile_ticks_per_file(&profile));
		table_cell(&table, "%s", profile.title);
	}
	return table_print(&table, err);
}

static int run_list(struct cli *cli, const void *args)
{
	struct error err;

	(void)args;
	if ((cli->json ? list_as_json(cli, &err) : list_as_table(&err)) < 0)
		return cli_fail(cli, &err);
	return STATUS_DONE;
}

const struct cli_command profile_list_command = {
	.name = "profile list",
	.synopsis = "",
	.summary = "list the built-in profiles",
	.details =
		"Each built-in is a model fitted to a published study. For the exact tables that "
		"Geriatrix ships, give --profile one of its directories.\n"
		"A run takes about TICKS/FILE operations for each file that it leaves.",
	.examples = "ager profile list",
	.run = run_list,
};
