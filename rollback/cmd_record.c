/* rollback record: the tracing half of run, for people with a harness of their own. */
#include <stdlib.h>
#include <unistd.h>

#include "lib/base/clock.h"
#include "lib/base/outfile.h"
#include "lib/base/stop.h"
#include "lib/cli/output.h"
#include "lib/dev/usage.h"
#include "lib/text/fields.h"
#include "lib/text/jsonio.h"
#include "lib/text/units.h"
#include "rollback/commands.h"
#include "rollback/experiment/keeper.h"
#include "rollback/live/choose.h"
#include "rollback/dirty/recording.h"

struct record_args {
	const char *device;
	const char *output;
	const char *pid_file;
	struct tracer_args tracer;
	bool force;
};

#define FIELD(name) offsetof(struct record_args, name)

static const struct cli_option options[] = {
	{ "device", CLI_STRING, FIELD(device), "DEV", "the block device to watch", .required = true,
	  .role = PATH_TRACED },
	{ "output", CLI_STRING, FIELD(output), "DIRTY", "where to save the dirty set",
	  .letter = 'o', .required = true, .role = PATH_OUTPUT },
	{ "pid-file", CLI_STRING, FIELD(pid_file), "FILE",
	  .help = "a file that appears once tracing is on, holds the id of the process to signal, and goes once DIRTY is saved",
	  .role = PATH_TRANSIENT },
	{ .kind = CLI_GROUP, .offset = FIELD(tracer), .group = tracer_options },
	{ "force", CLI_FLAG, FIELD(force),
	  .help = "overwrite DIRTY and the pid file if they exist" },
	{ 0 },
};

struct recorder {
	const struct cli *cli;
	const struct record_args *args;
	struct keeper keeper;
	struct device *dev;
	struct outfile out;
	struct tracing tracing;
	bool made_pid_file;
	struct recording recording;
	struct command_result command;
};

static bool may_be_writing(const struct device *dev, struct device_usage *usage)
{
	device_usage_settled(dev, usage);
	return usage->use >= DEVICE_HELD;
}

static int write_pid_file(struct recorder *self, struct error *err)
{
	struct outfile file = { 0 };

	if (outfile_open(&file, self->args->pid_file, self->args->force, err) == 0) {
		fprintf(outfile_stream(&file), "%d\n", getpid());
		self->made_pid_file = outfile_commit(&file, err) == 0 && !file.is_stream;
		if (file.is_stream)
			error_set(err, EINVAL, "%s: is not a regular file", file.name);
	}
	outfile_close(&file);
	return self->made_pid_file ? 0 : -1;
}

static int begin(struct recorder *self, struct error *err)
{
	const struct cli *cli = self->cli;
	const struct record_args *args = self->args;
	const bool stdout_taken = cli->json || strcmp(args->output, "-") == 0;
	const struct keeper_options keeping = { cli->command_argv, .divert_stdout = stdout_taken };
	struct recording *recording = &self->recording;
	struct device_usage usage;

	if ((cli->command_argv && keeper_start(&self->keeper, &keeping, err)) ||
	    device_open(&self->dev, args->device, DEVICE_READ, err) ||
	    outfile_open(&self->out, args->output, args->force, err) ||
	    tracing_open(&self->tracing, cli, &args->tracer, self->dev, NULL, err) ||
	    self->tracing.tracer->source->start(self->tracing.tracer, err))
		return -1;
	snprintf(recording->tracer, sizeof(recording->tracer), "%s",
		 self->tracing.tracer->source->name);
	if (may_be_writing(self->dev, &usage)) {
		cli_warn(cli, "%s %s; start recording before it is mounted", args->device,
			 usage.text);
		dirty_doubt(&recording->dirty, "the device was in use before the recording began");
	} else if (landmarks_read(&recording->landmarks, self->dev, err)) {
		return -1;
	}
	return args->pid_file ? write_pid_file(self, err) : 0;
}

static int note_command(struct recorder *self, struct error *err)
{
	struct recording *recording = &self->recording;
	char *line = join_words(self->cli->command_argv);

	if (!line)
		return error_no_memory(err);
	snprintf(recording->command, sizeof(recording->command), "%s", line);
	recording->command_failed = self->command.status || stop_signal();
	free(line);
	return 0;
}

static int watch(struct recorder *self, struct error *err)
{
	const struct command_setting setting = { self->args->device, .run = 1 };
	struct strays strays = { 0 };

	if (!self->cli->command_argv) {
		cli_note(self->cli, "recording %s; end with Ctrl-C, or kill %d", self->args->device,
			 getpid());
		while (!stop_signal())
			clock_sleep_ms(100);
		return 0;
	}
	if (keeper_run(&self->keeper, STEP_COMMAND, &setting, &self->command, err))
		return -1;
	keeper_await_all(&self->keeper, STRAY_GRACE_SECONDS);
	keeper_end_strays(&self->keeper, &strays);
	strays_warn(self->cli, &strays);
	return note_command(self, err);
}

static int finish(struct recorder *self, struct error *err)
{
	struct recording *recording = &self->recording;
	struct device_usage usage;
	struct error failure;

	if (may_be_writing(self->dev, &usage))
		dirty_doubt(&recording->dirty,
			    "the device was still in use when the recording ended");
	if (device_flush(self->dev, &failure))
		dirty_doubt(&recording->dirty, "%s", failure.text);
	/* The mark comes first, so that every write is either in the trace or after the mark. */
	if (device_mark_take(&recording->device, self->dev, err))
		return -1;
	self->tracing.tracer->source->stop(self->tracing.tracer, &recording->dirty);
	recording_write(recording, outfile_stream(&self->out));
	return outfile_commit(&self->out, err);
}

static void report(struct cli *cli, const struct recorder *self)
{
	const struct dirty_set *dirty = &self->recording.dirty;

	if (!dirty_is_complete(dirty))
		cli_warn(cli, "the dirty set is not proved complete: %s; apply will scan instead",
			 dirty->doubt);
	if (strcmp(self->args->output, "-") == 0) {
		cli->printed_json = true;
	} else if (cli->json) {
		struct json_object *doc = recording_summary(&self->recording);

		json_put_string(doc, "format", "agekit-rollback-record");
		if (cli->command_argv)
			json_put_i64(doc, "exit_status", self->command.status);
		cli_print_json(cli, doc);
	} else {
		cli_print_field("tracer", "%s", self->recording.tracer);
		cli_print_field("dirtied", "%s in %s ranges",
				format_size(extent_set_bytes(&dirty->ranges)).text,
				format_count(dirty->ranges.count).text);
		cli_print_field("complete", "%s", dirty_is_complete(dirty) ? "yes" : "no");
	}
}

static int record(struct cli *cli, const void *args)
{
	struct recorder self = { cli, .args = args };
	struct error err;
	int ret = begin(&self, &err) || watch(&self, &err) ? -1 : 0;
	const int signo = stop_take();

	if (!ret)
		ret = finish(&self, &err);
	if (!ret)
		report(cli, &self);
	if (!ret && cli->command_argv && (self.command.status || signo))
		ret = error_set(&err, ECHILD, "the command %s with status %d; %s is saved",
				signo ? "was interrupted, and ended" : "ended", self.command.status,
				self.args->output);
	keeper_close(&self.keeper);
	tracing_close(&self.tracing);
	outfile_close(&self.out);
	device_close(self.dev);
	dirty_free(&self.recording.dirty);
	if (self.made_pid_file)
		unlink(self.args->pid_file);
	return ret ? cli_fail(cli, &err) : STATUS_DONE;
}

const struct cli_command record_command = {
	.name = "record",
	.synopsis = "--device DEV -o DIRTY [-- COMMAND...]",
	.summary = "note which blocks of a device are written, for apply",
	.details =
		"Traces DEV while COMMAND runs or, without one, until SIGINT or SIGTERM, and saves the ranges that were written. It mounts nothing and writes nothing to DEV. Start it before DEV is mounted and end it after DEV is unmounted; otherwise the set is marked incomplete, and apply scans.\n"
		"COMMAND finds the device in ROLLBACK_DEVICE. Whatever it leaves running is killed. If it fails, DIRTY is still saved, and the exit status is 1.",
	.examples = "rollback record --device /dev/sdb -o bench.dirty -- ./harness.sh\n"
		    "rollback record --device /dev/sdb -o bench.dirty --pid-file record.pid &",
	.options = options,
	.args_bytes = sizeof(struct record_args),
	.takes_command = true,
	.run = record,
};
