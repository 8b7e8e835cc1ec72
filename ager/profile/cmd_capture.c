/* ager profile capture */
#include "ager/profile/capture.h"
#include "ager/profile/commands.h"
#include "ager/profile/text.h"
#include "lib/base/outfile.h"
#include "lib/cli/meter.h"
#include "lib/cli/output.h"
#include "lib/text/jsonio.h"
#include "lib/text/units.h"

struct capture_args {
	const char *output;
	enum capture_clock clock;
	bool force;
};

static void print_warning(void *cli, const char *text)
{
	cli_warn(cli, "%s", text);
}

static void warn_of_gaps(struct cli *cli, const struct capture_report *report)
{
	struct left_out others = report->left_out;

	if (others.denied)
		cli_warn(cli, "%s entries could not be read and are left out; root can read them",
			 format_count(others.denied).text);
	others.denied = 0;
	left_out_warn(&others, print_warning, cli);
	if (report->nr_too_deep)
		cli_warn(cli, "%s files lie deeper than the limit of %d and are counted there",
			 format_count(report->nr_too_deep).text, PROFILE_MAX_DEPTH);
}

static void print_json(struct cli *cli, const struct profile *profile,
		       const struct capture_report *report)
{
	struct json_object *doc = json_object_new_object();

	profile_put_summary(doc, profile);
	json_put_u64(doc, "files", report->nr_files);
	json_put_u64(doc, "folders", report->nr_dirs);
	json_put_u64(doc, "bytes", report->bytes);
	json_put_u64(doc, "unreadable", left_out_unreadable(&report->left_out));
	json_put_u64(doc, "other_mounts", report->left_out.mounts);
	json_put_string(doc, "ages_from", capture_clock_used(report));
	json_put_u64(doc, "birth_times", report->nr_birth_times);
	json_put_double(doc, "span_seconds", report->span_seconds);
	cli_print_json(cli, doc);
}

static void print_summary(const struct profile *profile, const struct capture_report *report)
{
	cli_print_field("files", "%s, holding %s", format_count(report->nr_files).text,
			format_size(report->bytes).text);
	cli_print_field("folders", "%s", format_count(report->nr_dirs).text);
	cli_print_field("ages from", "%s", capture_clock_used(report));
	cli_print_field("age span", "%s", format_duration(report->span_seconds).text);
	cli_print_field("ticks/file", "%.1f", profile_ticks_per_file(profile));
}

static int capture_into(struct outfile *out, struct cli *cli, const struct capture_args *args,
			struct error *err)
{
	struct capture_report report;
	struct profile profile;
	struct meter meter;
	const int ret = profile_capture(&profile, &report, cli->operands[0], args->clock,
					meter_start(&meter, cli, "capturing", "files"), err);

	meter_finish(&meter);
	if (ret < 0)
		return -1;
	profile_name_after(&profile, args->output);
	profile_write_text(&profile, outfile_stream(out));
	if (outfile_commit(out, err) < 0)
		return -1;
	warn_of_gaps(cli, &report);
	if (cli->json)
		print_json(cli, &profile, &report);
	else if (!cli->quiet && !out->is_stream)
		print_summary(&profile, &report);
	return 0;
}

static int run_capture(struct cli *cli, const void *raw_args)
{
	const struct capture_args *args = raw_args;
	struct outfile out = { 0 };
	struct error err;
	int status = STATUS_DONE;

	if (cli->json && strcmp(args->output, "-") == 0)
		return cli_usage_error(cli, "--json and -o - both need standard output");
	if (outfile_open(&out, args->output, args->force, &err) < 0 ||
	    capture_into(&out, cli, args, &err) < 0)
		status = cli_fail(cli, &err);
	outfile_close(&out);
	return status;
}

static const char *const clock_names[] = {
	[CAPTURE_BIRTH] = "birth", [CAPTURE_MTIME] = "mtime", NULL
};

static const struct cli_option capture_options[] = {
	{ .name = "output",
	  .letter = 'o',
	  .kind = CLI_STRING,
	  .offset = offsetof(struct capture_args, output),
	  .value = "FILE",
	  .help = "the profile to write; - is standard output",
	  .required = true,
	  .role = PATH_OUTPUT },
	{ .name = "ages",
	  .kind = CLI_CHOICE,
	  .offset = offsetof(struct capture_args, clock),
	  .choices = clock_names,
	  .help = "count ages from the birth time where a file has one, or always from the mtime, "
		  "which suits a tree that was copied or unpacked" },
	{ .name = "force",
	  .kind = CLI_FLAG,
	  .offset = offsetof(struct capture_args, force),
	  .help = "overwrite FILE if it exists" },
	{ 0 },
};

const struct cli_command profile_capture_command = {
	.name = "profile capture",
	.synopsis = "DIR -o FILE",
	.summary = "make a profile of a real tree",
	.details = "Walks DIR once, staying on its file system, and counts the regular files by "
		   "size, depth and age. No file is opened and no name is kept.",
	.examples = "ager profile capture /home -o home.profile\n"
		    "ager run --profile home.profile --size 4G -o aged.img.zst",
	.options = capture_options,
	.args_bytes = sizeof(struct capture_args),
	.min_operands = 1,
	.max_operands = 1,
	.run = run_capture,
};
