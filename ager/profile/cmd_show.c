/* ager profile show */
#include <inttypes.h>
#include <math.h>

#include "ager/profile/builtins.h"
#include "ager/profile/commands.h"
#include "ager/profile/text.h"
#include "lib/cli/output.h"
#include "lib/cli/table.h"
#include "lib/text/jsonio.h"
#include "lib/text/units.h"

struct show_args {
	bool text;
};

static void put_bin_label(struct table *table, const struct distribution *dist,
			  enum profile_axis axis, const struct profile_bin *bin)
{
	if (axis == AXIS_SIZE) {
		table_cell(table, "%s", format_size((uint64_t)bin->value).text);
	} else if (axis == AXIS_AGE) {
		table_cell(table, "%.3g%%", 100 * bin->value / dist->bins[dist->nr_bins - 1].value);
	} else {
		table_cell(table, "%.0f", bin->value);
		table_cell(table, "%" PRIu32, bin->value > 0 ? bin->nr_dirs : 1);
	}
}

static int print_histogram(const struct profile *profile, enum profile_axis axis, struct error *err)
{
	static const char *const headings[NR_AXES][6] = {
		[AXIS_AGE] = { ">AGE UP TO", ">FILES", ">CUMULATIVE", "" },
		[AXIS_SIZE] = { ">SIZE", ">FILES", ">CUMULATIVE", "" },
		[AXIS_DEPTH] = { ">DEPTH", ">FOLDERS", ">FILES", ">CUMULATIVE", "" },
	};
	const struct distribution *dist = &profile->axes[axis];
	double tallest = 0, cumulative = 0;
	struct table table;

	for (uint32_t i = 0; i < dist->nr_bins; i++)
		tallest = fmax(tallest, dist->bins[i].share);
	putchar('\n');
	table_init(&table, headings[axis]);
	for (uint32_t i = 0; i < dist->nr_bins; i++) {
		cumulative += dist->bins[i].share;
		put_bin_label(&table, dist, axis, &dist->bins[i]);
		table_cell(&table, "%.4f%%", 100 * dist->bins[i].share);
		table_cell(&table, "%.1f%%", 100 * cumulative);
		table_bar(&table, dist->bins[i].share / tallest);
	}
	return table_print(&table, err);
}

static int print_profile(const struct profile *profile, struct error *err)
{
	cli_print_field("profile", "%s", profile->name);
	if (*profile->title)
		cli_print_field("title", "%s", profile->title);
	cli_print_field("mean size", "%s",
			format_size((uint64_t)round(profile_mean(profile, AXIS_SIZE))).text);
	cli_print_field("mean depth", "%.1f", profile_mean(profile, AXIS_DEPTH));
	cli_print_field("ticks/file", "%.1f", profile_ticks_per_file(profile));
	if (print_histogram(profile, AXIS_SIZE, err) < 0 ||
	    print_histogram(profile, AXIS_DEPTH, err) < 0)
		return -1;
	return print_histogram(profile, AXIS_AGE, err);
}

static int run_show(struct cli *cli, const void *raw_args)
{
	const struct show_args *args = raw_args;
	const struct builtin_profile *builtin = builtin_profile_find(cli->operands[0]);
	struct profile profile;
	struct error err;

	if (args->text && cli->json)
		return cli_usage_error(cli, "give either --text or --json");
	if (profile_add_paths(cli->paths, cli->operands[0], &err) < 0 ||
	    profile_load(&profile, cli->operands[0], &err) < 0)
		return cli_fail(cli, &err);
	if (*profile.warning)
		cli_warn(cli, "%s", profile.warning);
	if (cli->json) {
		struct json_object *doc = profile_to_json(&profile);

		profile_put_summary(doc, &profile);
		cli_print_json(cli, doc);
	} else if (args->text && builtin) {
		fputs(builtin->text, stdout);
	} else if (args->text) {
		profile_write_text(&profile, stdout);
	} else if (print_profile(&profile, &err) < 0) {
		return cli_fail(cli, &err);
	}
	return STATUS_DONE;
}

static const struct cli_option show_options[] = {
	{ .name = "text",
	  .kind = CLI_FLAG,
	  .offset = offsetof(struct show_args, text),
	  .help = "print it as a profile file, to edit and give to --profile" },
	{ 0 },
};

const struct cli_command profile_show_command = {
	.name = "profile show",
	.synopsis = "NAME|PATH",
	.summary = "draw a profile's size, depth and age histograms",
	.details = "The profile is a built-in, a profile file or a Geriatrix profile directory. "
		   "An age is a share of the whole run, youngest first.",
	.examples = "ager profile show agrawal\n"
		    "ager profile show --text meyer > mine.profile",
	.options = show_options,
	.args_bytes = sizeof(struct show_args),
	.min_operands = 1,
	.max_operands = 1,
	.operands = { { "PATH", PATH_BY_COMMAND } },
	.run = run_show,
};
