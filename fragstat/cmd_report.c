/* fragstat report: one HTML page of charts and tables, and each of those as a file if asked. */
#include <limits.h>
#include <sys/stat.h>

#include "fragstat/commands.h"
#include "fragstat/report/sections.h"
#include "lib/base/outfile.h"
#include "lib/cli/output.h"
#include "lib/text/jsonio.h"

struct report_args {
	const char *output;
	const char *title;
	const char *reference;
	struct measure_options measure;
	bool svg, csv;
	bool force;
};

static bool is_wanted(const struct asset *asset, const struct report_args *args)
{
	return asset->is_chart ? args->svg : args->csv;
}

/* out/aging.html has out/aging-map.svg beside it. */
static int asset_path(char path[PATH_MAX], const char *output, const struct asset *asset,
		      struct error *err)
{
	const char *dot = strrchr(output, '.');
	const bool has_suffix =
		dot && (strcasecmp(dot, ".html") == 0 || strcasecmp(dot, ".htm") == 0);
	const int stem_length = (int)(has_suffix ? (size_t)(dot - output) : strlen(output));

	if (snprintf(path, PATH_MAX, "%.*s-%s", stem_length, output, asset->name) >= PATH_MAX)
		return error_set(err, ENAMETOOLONG, "%s: the name is too long", output);
	return 0;
}

static int check_output(const char *path, bool force, struct error *err)
{
	struct outfile trial = { 0 };
	struct stat st;
	int ret;

	/* A trial would be the end of the input for whoever reads a pipe. */
	if (strcmp(path, "-") == 0 || (stat(path, &st) == 0 && S_ISFIFO(st.st_mode)))
		return 0;
	ret = outfile_open(&trial, path, force, err);
	outfile_close(&trial);
	return ret;
}

/* All are tried before any is written, so that a refusal leaves nothing half replaced. */
static int check_assets(const struct page *page, const struct report_args *args,
			struct path_set *paths, struct error *err)
{
	char path[PATH_MAX];

	for (size_t i = 0; i < page->nr_assets; i++)
		if (is_wanted(&page->assets[i], args) &&
		    (asset_path(path, args->output, &page->assets[i], err) ||
		     path_set_add(paths, PATH_OUTPUT, page->assets[i].is_chart ? "--svg" : "--csv",
				  path, err) ||
		     check_output(path, args->force, err)))
			return -1;
	return 0;
}

static int write_file(const char *path, const char *text, bool force, struct error *err)
{
	struct outfile out = { 0 };
	int ret = outfile_open(&out, path, force, err);

	if (ret == 0) {
		fputs(text, outfile_stream(&out));
		ret = outfile_commit(&out, err);
	}
	outfile_close(&out);
	return ret;
}

/* Adds the name of each file to the list @written. */
static int write_assets(const struct page *page, const struct report_args *args,
			struct json_object *written, struct error *err)
{
	char path[PATH_MAX];

	for (size_t i = 0; i < page->nr_assets; i++) {
		if (!is_wanted(&page->assets[i], args))
			continue;
		if (asset_path(path, args->output, &page->assets[i], err) ||
		    write_file(path, page->assets[i].text, args->force, err))
			return -1;
		json_put_string(written, NULL, path);
	}
	return 0;
}

static int make_report(const struct cli *cli, const struct report_args *args,
		       struct json_object *written, struct error *err)
{
	struct inputs inputs = { 0 };
	struct page page = { 0 };
	int ret = -1;

	if (check_output(args->output, args->force, err) ||
	    inputs_load(&inputs, cli, &args->measure, err) ||
	    (args->reference && inputs_choose_reference(&inputs, args->reference, err)) ||
	    page_begin(&page, args->title, err))
		goto out;
	add_sections(&page, &inputs);
	if (page_end(&page, err) || check_assets(&page, args, cli->paths, err) ||
	    write_assets(&page, args, written, err))
		goto out;
	ret = write_file(args->output, page.html, args->force, err);
out:
	page_free(&page);
	inputs_free(&inputs);
	return ret;
}

static int run_report(struct cli *cli, const void *raw_args)
{
	const struct report_args *args = raw_args;
	const bool to_stdout = strcmp(args->output, "-") == 0;
	struct json_object *doc, *written;
	struct error err;

	if (to_stdout && (args->svg || args->csv || cli->json))
		return cli_usage_error(cli, "--svg, --csv and --json need -o to name a file");
	doc = json_object_new_object();
	json_put_string(doc, "report", args->output);
	written = json_put_array(doc, "files");
	if (make_report(cli, args, written, &err)) {
		json_object_put(doc);
		/* A reader that has had enough, such as head, needs no complaint. */
		return err.code == EPIPE ? STATUS_FAILED : cli_fail(cli, &err);
	}
	if (written && (args->svg || args->csv))
		cli_note(cli, "wrote %s, and %zu files beside it", args->output,
			 json_object_array_length(written));
	else if (!to_stdout)
		cli_note(cli, "wrote %s", args->output);
	if (cli->json)
		cli_print_json(cli, json_object_get(doc));
	json_object_put(doc);
	return STATUS_DONE;
}

static const struct cli_option options[] = {
	{ "output", CLI_STRING, offsetof(struct report_args, output), "FILE",
	  "the HTML file to write, or - for standard output", .letter = 'o', .required = true,
	  .role = PATH_OUTPUT },
	{ "title", CLI_STRING, offsetof(struct report_args, title), "TEXT",
	  .help = "the heading of the page" },
	{ "reference", CLI_STRING, offsetof(struct report_args, reference), "LABEL",
	  .help = "the input that distances and the grep tests' ratios are from (default: the first)" },
	{ .kind = CLI_GROUP,
	  .offset = offsetof(struct report_args, measure),
	  .group = measure_option_table },
	{ "svg", CLI_FLAG, offsetof(struct report_args, svg),
	  .help = "save each chart too: for aging.html, as aging-NAME.svg" },
	{ "csv", CLI_FLAG, offsetof(struct report_args, csv),
	  .help = "save each table too: for aging.html, as aging-NAME.csv" },
	{ "force", CLI_FLAG, offsetof(struct report_args, force),
	  .help = "replace files that exist" },
	{ 0 },
};

static const struct report_args defaults = {
	.title = "File system aging report",
	.measure.max_worst = DEFAULT_WORST_FILES,
};

const struct cli_command report_command = {
	.name = "report",
	.synopsis = "-o FILE [LABEL=]INPUT...",
	.summary = "draw targets, results and timelines in one HTML file",
	.details =
		"An INPUT is a target as for show, a timeline from ager, or what fragstat, fragstat grep, ager run, rollback run or rollback compare printed with --json. Without a LABEL it is called after its file.\n"
		"The page needs no network and runs no script. Each chart and table in it has a link that saves it as SVG or CSV.",
	.examples = "fragstat report -o aging.html fresh.img aged.img.zst\n"
		    "fragstat report -o aging.html --files --svg before=a.json after=/mnt\n"
		    "fragstat report -o campaign.html --csv results/*.json timelines/*.jsonl",
	.options = options,
	.defaults = &defaults,
	.args_bytes = sizeof(struct report_args),
	.min_operands = 1,
	.max_operands = CLI_ANY_NUMBER,
	.run = run_report,
};
