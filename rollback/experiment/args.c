#include "rollback/experiment/args.h"

#define FIELD EXPERIMENT_FIELD

const char *const order_names[] = { "interleaved", "blocked", NULL };

const struct cli_option loop_options[] = {
	{ "mount", CLI_STRING, FIELD(mount.folder), "DIR",
	  .help = "mount the device here for each run, seen only by the command; DIR is made if it is missing. Without this the command gets the raw device",
	  .role = PATH_MOUNT_POINT },
	{ "mount-options", CLI_STRING, FIELD(mount.options), "OPTIONS",
	  .help = "as for mount -o, such as noatime,discard" },
	{ "partition", CLI_COUNT, FIELD(mount.partition), "N",
	  "with an image of a whole disk, mount its partition N; all of the disk is rolled back",
	  .min = 1, .max = UINT32_MAX },
	{ "fstrim", CLI_FLAG, FIELD(mount.trim),
	  .help = "discard the free space after mounting, before the command" },
	{ "keep-going", CLI_FLAG, FIELD(keep_going),
	  .help = "go on to the next run after one that fails" },
	{ "assume-restored", CLI_FLAG, FIELD(assume_restored),
	  .help = "the device equals an --image already: spot-check it in place of the first restore" },
	{ .kind = CLI_GROUP, .offset = FIELD(cache), .group = cache_options },
	{ .kind = CLI_GROUP, .offset = FIELD(tracer), .group = tracer_options },
	{ 0 },
};

const struct cli_option measuring_options[] = {
	{ "metric", CLI_LIST, FIELD(metrics), "NAME=REGEX",
	  .help = "a number in the command's output: the first group in the last match of a POSIX extended expression; may be repeated" },
	{ "prepare", CLI_STRING, FIELD(prepare), "CMD",
	  .help = "run this by sh -c before the command, mounted and traced but not timed; what it starts may run until --conclude ends" },
	{ "conclude", CLI_STRING, FIELD(conclude), "CMD",
	  .help = "the same after the command, also if that or --prepare has failed" },
	{ "warmup", CLI_COUNT, FIELD(warmup), "N", "first play N rounds that are not counted",
	  .max = MAX_ROUNDS },
	{ "files", CLI_FLAG, FIELD(files),
	  .help = "record the files' layout before and after each run" },
	{ "share-mount", CLI_FLAG, FIELD(mount.shared),
	  .help = "let services that are already running see the mount" },
	{ "output", CLI_STRING, FIELD(output), "FILE",
	  "save the JSON result here after every run; --force replaces a FILE that exists",
	  .letter = 'o', .role = PATH_OUTPUT },
	{ "resume", CLI_FLAG, FIELD(resume),
	  .help = "keep the runs that FILE has, and play the rest" },
	{ 0 },
};

static const char *contradiction_in(const struct experiment_args *args, const struct cli *cli)
{
	const struct mount_args *mount = &args->mount;

	if (!cli->command_argv)
		return "the command to run is missing; it goes after --";
	if (!mount->folder && (mount->options || mount->trim))
		return "--mount-options and --fstrim need --mount";
	if (!mount->folder && (mount->shared || args->files))
		return "--share-mount and --files need --mount";
	if (!mount->folder && mount->partition)
		return "--partition needs --mount; imgstore restore --partition writes one alone";
	if (mount->folder && args->baseline.one_member)
		return "--mount would change the other members too, so --one-member excludes it";
	if (args->resume && !args->output)
		return "--resume needs -o FILE, which has the runs so far";
	if (args->output && strcmp(args->output, "-") == 0)
		return "-o needs a file; --json prints the result";
	if (args->save && (args->repeat > 1 || args->warmup || args->resume))
		return "--save keeps the state after one run, so it excludes --repeat, --warmup and --resume";
	if (args->save && args->output && strcmp(args->save, args->output) == 0)
		return "--save and -o need two files: one for the image, one for the result";
	if (args->csv + args->markdown + cli->json > 1)
		return "--csv, --markdown and --json exclude each other";
	if (args->images.count == 1)
		return "a comparison needs --image twice or more; rollback run takes one";
	return NULL;
}

int experiment_args_check(struct cli *cli, const void *args, struct error *err)
{
	const char *contradiction = contradiction_in(args, cli);

	return contradiction ? error_set(err, EINVAL, "%s", contradiction) : 0;
}
