#include "fragstat/commands.h"

#include "lib/cli/output.h"

const struct cli_option print_option_table[] = {
	{ .kind = CLI_GROUP,
	  .offset = offsetof(struct print_args, measure),
	  .group = measure_option_table },
	{ "csv", CLI_FLAG, offsetof(struct print_args, csv),
	  .help = "print only the bins of the histograms, as CSV" },
	{ 0 },
};

const struct print_args print_defaults = { .measure.max_worst = DEFAULT_WORST_FILES };

static int expect_results(const struct inputs *inputs, bool with_files, struct error *err)
{
	inputs_for_each(input, inputs) {
		if (input->next && input->next->path == input->path)
			return error_set(
				err, EINVAL,
				"%s: holds several results; \"fragstat report\" takes those",
				input->path);
		if (!input->result.has_free && !input->result.has_files)
			return error_set(
				err, EINVAL,
				"%s: describes no single file system; \"fragstat report\" takes it",
				input->path);
		if (with_files && !input->result.has_files)
			return error_set(err, EINVAL, "%s: was saved without --files", input->path);
	}
	return 0;
}

int load_and_print(struct cli *cli, const struct print_args *args, print_fn *print)
{
	struct inputs inputs = { 0 };
	struct error err;
	bool failed;

	if (args->csv && cli->json)
		return cli_usage_error(cli, "choose --csv or --json, not both");
	failed = inputs_load(&inputs, cli, &args->measure, &err) ||
		 expect_results(&inputs, args->measure.files, &err) ||
		 print(cli, &inputs, args->csv, &err);
	inputs_free(&inputs);
	return failed ? cli_fail(cli, &err) : STATUS_DONE;
}
