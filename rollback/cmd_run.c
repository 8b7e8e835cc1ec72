/* rollback run: the experiment loop. */
#include "rollback/commands.h"
#include "rollback/experiment/experiment.h"

#define FIELD EXPERIMENT_FIELD

static const struct cli_option options[] = {
	{ .kind = CLI_GROUP, .offset = FIELD(baseline), .group = baseline_options },
	{ "repeat", CLI_COUNT, FIELD(repeat), "N", "run the command N times (default: 1)", .min = 1,
	  .max = MAX_ROUNDS },
	{ "save", CLI_STRING, FIELD(save), "NEW",
	  .help = "if the command succeeds, store the state after it as the image NEW, and leave DEV equal to that; --force replaces a file that exists",
	  .role = PATH_OUTPUT },
	{ .kind = CLI_GROUP, .group = loop_options },
	{ .kind = CLI_GROUP, .group = measuring_options, .help = "Measuring" },
	{ 0 },
};

const struct cli_command run_command = {
	.name = "run",
	.synopsis = "--image IMAGE --device DEV [--mount DIR] -- COMMAND...",
	.summary = "run a command on an image's state, and roll back after each run",
	.details =
		"Restores IMAGE to DEV. Then, for each run: starts a trace, mounts DEV, runs COMMAND on a cold cache, unmounts, and rewrites from IMAGE what was dirtied. Where the trace cannot be proved complete, it says so and compares all of DEV with IMAGE instead.\n"
		"COMMAND finds the mount point in ROLLBACK_MOUNT, the device in ROLLBACK_DEVICE, the image's label in ROLLBACK_LABEL, and the number of the run, from 1, in ROLLBACK_RUN (0 in a warm-up). Whatever it leaves running is stopped. If it fails or is interrupted, DEV is still rolled back, and the exit status is 1. With --json its output goes to standard error.\n"
		"Each run yields metrics: the wall and CPU time, the device's requests and bytes, and fio's figures if it prints JSON. COMMAND can add its own by --metric, or as lines of NAME VALUE or a JSON object in the file that ROLLBACK_METRICS names.",
	.examples =
		"rollback run --image aged.img.zst --device /dev/sdb --mount mnt --repeat 3 -- fio --name=w --directory=mnt --rw=randwrite --size=32M\n"
		"rollback run --image aged.img.zst --device /dev/sdb --mount mnt --repeat 10 --json -- sh -c './bench.sh $ROLLBACK_MOUNT >log.$ROLLBACK_RUN' >runs.json\n"
		"rollback run --image aged.img.zst --device /dev/sdb --mount mnt --save loaded.img.zst -- ./load.sh\n"
		"rollback run --image aged.img.zst --device copy.img -- e2fsck -fyD copy.img",
	.options = options,
	.defaults = &(const struct experiment_args){ .repeat = 1 },
	.args_bytes = sizeof(struct experiment_args),
	.takes_command = true,
	.check = experiment_args_check,
	.run = experiment_main,
};
