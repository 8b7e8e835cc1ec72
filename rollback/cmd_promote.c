/* rollback promote: the saving half of run --save, from a dirty set or a scan. */
#include "lib/cli/output.h"
#include "lib/text/document.h"
#include "lib/text/units.h"
#include "rollback/commands.h"
#include "rollback/undo/promotion.h"
#include "rollback/undo/recorded.h"

struct promote_args {
	struct baseline_args baseline;
	const char *dirty;
	bool scan;
	const char *output;
	const char *command;
};

#define FIELD(name) offsetof(struct promote_args, name)

static const struct cli_option options[] = {
	{ .kind = CLI_GROUP, .offset = FIELD(baseline), .group = baseline_options },
	{ "dirty", CLI_STRING, FIELD(dirty), "DIRTY", .help = "a dirty set from rollback record",
	  .role = PATH_INPUT },
	{ "scan", CLI_FLAG, FIELD(scan), .help = "find what changed by comparing DEV with IMAGE" },
	{ "output", CLI_STRING, FIELD(output), "NEW",
	  "the new image; --force replaces a file that exists", .letter = 'o', .required = true,
	  .role = PATH_OUTPUT },
	{ "command", CLI_STRING, FIELD(command), "TEXT",
	  .help = "what made the changes, for the provenance (default: the command that DIRTY names)" },
	{ 0 },
};

struct promoter {
	struct baseline baseline;
	struct recording recording;
	struct promotion promotion;
	struct undo_result result;
};

static int find_changes(struct promoter *self, const struct promote_args *args, struct error *err)
{
	struct recording *recording = &self->recording;

	if (args->scan) {
		strcpy(recording->tracer, "scan");
		if (baseline_check_owner(&self->baseline, NULL, err))
			return -1;
		return baseline_scan(&self->baseline, &recording->dirty, err);
	}
	if (recorded_load(&self->baseline, args->dirty, recording, err))
		return -1;
	/* A scan would save the contents; with a dirty set, --verify would erase them. */
	if (dirty_is_complete(&recording->dirty) &&
	    baseline_check_loss(&self->baseline, &recording->dirty.ranges, !args->baseline.verify,
				err))
		return -1;
	if (!recording->command_failed)
		return 0;
	return error_set(
		err, ECHILD,
		"%s: its command failed or was interrupted, so nothing is saved; to keep that state all the same, use --scan",
		args->dirty);
}

static void report(struct cli *cli, const struct promote_args *args, const struct promoter *self)
{
	const struct dirty_set *dirty = &self->recording.dirty;
	struct json_object *doc;

	if (!cli->json) {
		cli_print_field("dirtied", "%s in %s ranges",
				format_size(self->result.dirty_bytes).text,
				format_count(self->result.dirty_extents).text);
		promotion_print(&self->promotion);
		if (self->result.verified)
			cli_print_field("verified", "the device equals the new image");
		return;
	}
	doc = document_new("agekit-rollback-promote", 1);
	json_put_string(doc, "image", args->baseline.image);
	json_put_string(doc, "device", args->baseline.device);
	json_put_string(doc, "tracer", self->recording.tracer);
	json_put_bool(doc, "complete", dirty_is_complete(dirty));
	json_put_string(doc, "doubt", dirty_is_complete(dirty) ? NULL : dirty->doubt);
	undo_to_json(&self->result, doc);
	json_put(doc, "saved", promotion_to_json(&self->promotion));
	cli_print_json(cli, doc);
}

static int carry_out(struct cli *cli, const struct promote_args *args, struct promoter *self,
		     struct error *err)
{
	struct promotion *promotion = &self->promotion;
	const char *recorded = self->recording.command;

	if (promotion_open(promotion, args->output, &args->baseline, err) ||
	    baseline_open(&self->baseline, cli, &args->baseline, DEVICE_WRITE, err) ||
	    find_changes(self, args, err))
		return -1;
	promotion->is_traced = !args->scan;
	promotion->descent.command = args->command || !*recorded ? args->command : recorded;
	if (promotion_save(promotion, &self->baseline, &self->recording.dirty, &self->result, err))
		return error_wrap(err, "nothing is saved, and %s is unchanged",
				  args->baseline.device);
	if (promotion_settle(promotion, &self->baseline, &self->result, err))
		return -1;
	report(cli, args, self);
	return 0;
}

static int promote(struct cli *cli, const void *raw_args)
{
	const struct promote_args *args = raw_args;
	struct promoter self = { 0 };
	struct error err;
	int ret;

	if (!!args->dirty + args->scan != 1)
		return cli_usage_error(cli, "give exactly one of --dirty and --scan");
	ret = carry_out(cli, args, &self, &err);
	promotion_close(&self.promotion);
	dirty_free(&self.recording.dirty);
	baseline_close(&self.baseline);
	return ret ? cli_fail(cli, &err) : STATUS_DONE;
}

const struct cli_command promote_command = {
	.name = "promote",
	.synopsis = "--image IMAGE --device DEV (--dirty DIRTY | --scan) -o NEW",
	.summary = "keep a device's changes as a new image, in place of undoing them",
	.details =
		"DEV must be unmounted, and must have equalled IMAGE when the recording began. NEW is a whole stored image that needs no other: the frames that changed are compressed, and the rest are copied from IMAGE. Its provenance has the aging of IMAGE, the digest of IMAGE and the command. A dirty set that is incomplete, or older than the last write to DEV, gives way to a scan.\n"
		"Once NEW is saved, the blocks of DEV that were freed are rewritten as --gaps says, so that DEV equals NEW.",
	.examples =
		"rollback promote --image aged.img.zst --device /dev/sdb --dirty load.dirty -o loaded.img.zst\n"
		"rollback promote --image aged.img.zst --device /dev/sdb --scan --command 'pgbench -i' -o loaded.img.zst",
	.options = options,
	.args_bytes = sizeof(struct promote_args),
	.run = promote,
};
