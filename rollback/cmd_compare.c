/* rollback compare: the experiment loop over several images, and the ratios between them. */
#include "rollback/commands.h"
#include "rollback/experiment/experiment.h"

#define FIELD EXPERIMENT_FIELD

static const struct cli_option options[] = {
	{ "image", CLI_LIST, FIELD(images), "[LABEL=]IMAGE",
	  "a state to compare: a stored image, a raw one, or another device; give two or more. Without a LABEL it is called after its file",
	  .required = true, .role = PATH_INPUT },
	{ .kind = CLI_GROUP, .offset = FIELD(baseline), .group = baseline_device_options },
	{ "repeat", CLI_COUNT, FIELD(repeat), "N",
	  "play N rounds, each of which runs every image once (default: 10)", .min = 1,
	  .max = MAX_ROUNDS },
	{ "reference", CLI_STRING, FIELD(reference), "LABEL",
	  .help = "the image that the ratios are to (default: the first)" },
	{ "order", CLI_CHOICE, FIELD(order), .choices = order_names,
	  .help = "shuffle the images within each round (the default), or finish one before the next, which switches less but cannot tell drift from a difference" },
	{ "seed", CLI_COUNT, FIELD(seed), "N", .help = "of the shuffle (default: 1)" },
	{ "csv", CLI_FLAG, FIELD(csv), .help = "print the table as CSV" },
	{ "markdown", CLI_FLAG, FIELD(markdown), .help = "print the table as Markdown" },
	{ .kind = CLI_GROUP, .group = loop_options },
	{ .kind = CLI_GROUP, .group = measuring_options, .help = "Measuring" },
	{ 0 },
};

const struct cli_command compare_command = {
	.name = "compare",
	.synopsis = "--image A --image B --device DEV [--mount DIR] -- COMMAND...",
	.summary = "run a command on several images, and say how they differ",
	.details =
		"Runs COMMAND on each image in turn, as run does, with the same environment and metrics. Between runs it writes only what was dirtied and what the two images differ in. DEV is left holding the image that ran last.\n"
		"For each image and metric it gives the mean, deviation, median and range, and the ratio to the reference with a 95% interval from the paired rounds. Runs that fail are left out. With --json, --csv or --markdown the output of COMMAND goes to standard error. fragstat report draws the JSON.",
	.examples =
		"rollback compare --image fresh.img.zst --image aged.img.zst --device /dev/sdb --mount mnt -- fio --name=w --directory=mnt --rw=write --size=32M --end_fsync=1 --output-format=json\n"
		"rollback compare --image new=a.img --image old=b.img --device /dev/sdb --mount mnt --metric 'ops=([0-9.]+) ops/s' -o result.json --resume -- ./bench.sh",
	.options = options,
	.defaults = &(const struct experiment_args){ .repeat = 10, .seed = 1 },
	.args_bytes = sizeof(struct experiment_args),
	.takes_command = true,
	.check = experiment_args_check,
	.run = experiment_main,
};
