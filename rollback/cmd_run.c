/* rollback run: the experiment loop. */
#include <inttypes.h>
#include <stdlib.h>

#include "lib/base/stop.h"
#include "lib/cli/meter.h"
#include "lib/cli/output.h"
#include "lib/dev/loop.h"
#include "lib/dev/mount.h"
#include "lib/dev/namespace.h"
#include "lib/text/units.h"
#include "rollback/commands.h"
#include "rollback/live/choose.h"
#include "rollback/experiment/run_report.h"
#include "rollback/undo/spot_check.h"

#define MAX_REPEATS 100000

struct run_args {
	struct baseline_args baseline;
	struct mount_args mount;
	struct tracer_args tracer;
	uint64_t repeat;
	bool assume_restored;
	bool keep_going;
};

#define FIELD(name) offsetof(struct run_args, name)

static const struct cli_option options[] = {
	{ .kind = CLI_GROUP, .offset = FIELD(baseline), .group = baseline_options },
	{ "mount", CLI_STRING, FIELD(mount.folder), "DIR",
	  .help = "mount the device here for each run, seen only by the command; DIR is made if it is missing. Without this the command gets the raw device" },
	{ "mount-options", CLI_STRING, FIELD(mount.options), "OPTIONS",
	  .help = "as for mount -o, such as noatime,discard" },
	{ "fstrim", CLI_FLAG, FIELD(mount.trim),
	  .help = "discard the free space after mounting, before the command" },
	{ "repeat", CLI_COUNT, FIELD(repeat), "N", "run the command N times (default: 1)", .min = 1,
	  .max = MAX_REPEATS },
	{ "keep-going", CLI_FLAG, FIELD(keep_going),
	  .help = "go on to the next run after a command that fails" },
	{ "assume-restored", CLI_FLAG, FIELD(assume_restored),
	  .help = "the device equals the image already: spot-check it in place of the first restore" },
	{ .kind = CLI_GROUP, .offset = FIELD(tracer), .group = tracer_options },
	{ 0 },
};

/* A file that is to be mounted, and the loop device that stands in for it meanwhile. */
struct stand_in {
	struct device *file;
	struct loop loop;
};

static int attach_stand_in(struct baseline *baseline, struct stand_in *stand_in, struct error *err)
{
	struct device *loop_dev;

	if (loop_attach(&stand_in->loop, baseline->dev->fd, false, err) ||
	    device_open_stand_in(&loop_dev, stand_in->loop.path, err))
		return -1;
	stand_in->file = baseline->dev;
	baseline->dev = loop_dev;
	return 0;
}

static int check_mountable(const struct baseline *baseline, struct error *err)
{
	const struct probe *probe = &image_facts(baseline->image)->probe;

	if (probe->is_file_system)
		return 0;
	return error_set(err, EINVAL, "%s: holds %s, so there is nothing for --mount to mount",
			 baseline->args->image, probe_describe(probe).text);
}

static int check_restored(const struct baseline *baseline, struct error *err)
{
	if (spot_check(baseline, NULL, SPOTS_THOROUGH, err) == 0)
		return 0;
	return err->code == EBADMSG ? error_wrap(err, "--assume-restored does not hold") : -1;
}

static int restore(const struct baseline *baseline, struct error *err)
{
	struct restore_options restore_options = baseline->options;
	struct restore_result result = { 0 };
	struct meter meter;
	int ret;

	cli_note(baseline->cli, "restoring %s to %s", baseline->args->image,
		 baseline->args->device);
	restore_options.progress = meter_start(&meter, baseline->cli, "restoring", NULL);
	ret = image_restore(baseline->image, baseline->dev, &restore_options, &result, err);
	meter_finish(&meter);
	return ret ? error_wrap(err, "%s is not restored", baseline->args->device) : 0;
}

/* Whatever can be refused is refused before the first write. */
static int prepare(struct experiment *experiment, struct stand_in *stand_in, const struct cli *cli,
		   const struct run_args *args, struct error *err)
{
	struct baseline *baseline = &experiment->baseline;
	const bool mounts = args->mount.folder;

	/* Without --mount the namespace is only a net for the command's own mounts. */
	if ((namespace_enter(err) && mounts) ||
	    keeper_start(&experiment->keeper, cli->command_argv, cli->json, err) ||
	    baseline_open(baseline, cli, &args->baseline, DEVICE_WRITE, err) ||
	    (mounts && check_mountable(baseline, err)) ||
	    (args->assume_restored ? check_restored(baseline, err) :
				     baseline_check_owner(baseline, NULL, err)) ||
	    (mounts && !baseline->dev->is_block && attach_stand_in(baseline, stand_in, err)) ||
	    tracing_open(&experiment->tracing, cli, &args->tracer, baseline->dev, baseline, err))
		return -1;
	return args->assume_restored ? 0 : restore(baseline, err);
}

static int check_not_stopped(const struct experiment *experiment, struct error *err)
{
	const int signo = experiment->stop_signal ? experiment->stop_signal : stop_signal();

	if (!signo)
		return 0;
	return error_set(err, EINTR, "interrupted by SIG%s; %s is rolled back", sigabbrev_np(signo),
			 experiment->baseline.args->device);
}

static int play_rounds(struct experiment *experiment, const struct run_args *args,
		       struct run_report *report, struct error *err)
{
	const struct round *failed = NULL;

	report->rounds = calloc(args->repeat, sizeof(*report->rounds));
	if (!report->rounds)
		return error_no_memory(err);
	while (report->nr_rounds < args->repeat && (!failed || args->keep_going)) {
		struct round *round = &report->rounds[report->nr_rounds];
		int ret;

		round->number = report->nr_rounds + 1;
		ret = round_play(experiment, round, err);
		report->nr_rounds += round->finished;
		if (ret || check_not_stopped(experiment, err))
			return -1;
		cli_note(experiment->baseline.cli,
			 "run %" PRIu64 " of %" PRIu64 " took %s; %s rolled back in %s",
			 round->number, args->repeat, format_duration(round->command.seconds).text,
			 format_size(round->undo.dirty_bytes).text,
			 format_duration(round->undo.seconds).text);
		if (round->command.status && !failed)
			failed = round;
	}
	if (!failed)
		return 0;
	return error_set(err, ECHILD,
			 "the command ended with status %d in run %" PRIu64 "; %s is rolled back",
			 failed->command.status, failed->number, args->baseline.device);
}

static int run(struct cli *cli, const void *raw_args)
{
	const struct run_args *args = raw_args;
	struct experiment experiment = { .mount = &args->mount };
	struct run_report report = { &args->baseline, .mount = &args->mount };
	struct stand_in stand_in = { 0 };
	struct error err, table_err;
	int ret;

	if (!cli->command_argv)
		return cli_usage_error(cli, "the command to run is missing; it goes after --");
	if (!args->mount.folder && (args->mount.options || args->mount.trim))
		return cli_usage_error(cli, "--mount-options and --fstrim need --mount");
	if (args->mount.folder && args->baseline.one_member)
		return cli_usage_error(
			cli,
			"--mount would change the other members too, so --one-member excludes it");
	ret = prepare(&experiment, &stand_in, cli, args, &err);
	if (!ret)
		ret = play_rounds(&experiment, args, &report, &err);
	keeper_close(&experiment.keeper);
	tracing_close(&experiment.tracing);
	baseline_close(&experiment.baseline);
	loop_detach(&stand_in.loop);
	device_close(stand_in.file);
	if (cli->json)
		run_report_print_json(cli, &report, ret ? &err : NULL);
	else if (run_report_print_table(&report, ret ? &table_err : &err))
		ret = -1;
	free(report.rounds);
	return ret ? cli_fail(cli, &err) : STATUS_DONE;
}

const struct cli_command run_command = {
	.name = "run",
	.synopsis = "--image IMAGE --device DEV [--mount DIR] -- COMMAND...",
	.summary = "run a command on an image's state, and roll back after each run",
	.details =
		"Restores IMAGE to DEV. Then, for each run: starts a trace, mounts DEV, runs COMMAND on a cold cache, unmounts, and rewrites from IMAGE what was dirtied. Where the trace cannot be proved complete, it says so and compares all of DEV with IMAGE instead.\n"
		"COMMAND finds the mount point in ROLLBACK_MOUNT, the device in ROLLBACK_DEVICE, and the number of the run, from 1, in ROLLBACK_RUN. Whatever it leaves running is killed. If it fails or is interrupted, DEV is still rolled back, and the exit status is 1. With --json its output goes to standard error.",
	.examples =
		"rollback run --image aged.img.zst --device /dev/sdb --mount mnt --repeat 3 -- fio --name=w --directory=mnt --rw=randwrite --size=32M\n"
		"rollback run --image aged.img.zst --device /dev/sdb --mount mnt --repeat 10 --json -- sh -c './bench.sh $ROLLBACK_MOUNT >log.$ROLLBACK_RUN' >runs.json\n"
		"rollback run --image aged.img.zst --device copy.img -- e2fsck -fyD copy.img",
	.options = options,
	.defaults = &(const struct run_args){ .repeat = 1 },
	.args_bytes = sizeof(struct run_args),
	.takes_command = true,
	.run = run,
};
