/* rollback apply: the rewriting half of run, from a dirty set, a saved trace or a scan. */
#include <inttypes.h>

#include "lib/base/clock.h"
#include "lib/base/kernel.h"
#include "lib/cli/output.h"
#include "lib/text/document.h"
#include "lib/text/units.h"
#include "rollback/commands.h"
#include "rollback/saved/files.h"
#include "rollback/saved/place.h"
#include "rollback/undo/recorded.h"
#include "rollback/undo/spot_check.h"
#include "rollback/undo/undo.h"

struct apply_args {
	struct baseline_args baseline;
	const char *dirty;
	const char *trace;
	uint64_t offset_sectors;
	bool trust_trace;
	bool scan;
	bool dry_run;
};

#define FIELD(name) offsetof(struct apply_args, name)

static const struct cli_option options[] = {
	{ .kind = CLI_GROUP, .offset = FIELD(baseline), .group = baseline_options },
	{ "dirty", CLI_STRING, FIELD(dirty), "DIRTY", .help = "a dirty set from rollback record",
	  .role = PATH_INPUT },
	{ "trace", CLI_STRING, FIELD(trace), "PATH",
	  .help = "blktrace's per-CPU files (their prefix or folder), a blkparse -d dump, or blkparse's text (- for standard input)",
	  .role = PATH_INPUT },
	{ "offset", CLI_COUNT, FIELD(offset_sectors), "SECTORS",
	  "where DEV starts on the traced disk, in 512-byte sectors (default: from the trace's remap events, or sysfs)",
	  .max = INT64_MAX / KERNEL_SECTOR_BYTES },
	{ "trust-trace", CLI_FLAG, FIELD(trust_trace),
	  .help = "you know that the trace began before the first write and ended after the last: skip the comparison that follows it" },
	{ "scan", CLI_FLAG, FIELD(scan), .help = "find what changed by comparing DEV with IMAGE" },
	{ "dry-run", CLI_FLAG, FIELD(dry_run),
	  .help = "list the ranges that would be rewritten, as offset and length in bytes, and write nothing" },
	{ 0 },
};

/* What is to be rewritten, and how that is known. */
struct plan {
	struct recording recording;
	bool unproved; /* from a saved trace */
	struct undo_result result;
};

static int plan_from_trace(const struct baseline *baseline, const struct apply_args *args,
			   struct plan *plan, struct error *err)
{
	const struct place_request request = {
		.dev = baseline->dev,
		.image_bytes = baseline->size_bytes,
		.offset_sectors = cli_given(baseline->cli, "offset") ? &args->offset_sectors : NULL,
		.any_device = args->baseline.force,
	};
	struct dirty_set *dirty = &plan->recording.dirty;
	struct ledger ledger = { 0 };
	int ret = trace_files_read(args->trace, &ledger, err);

	if (!ret &&
	    (ledger_close(&ledger, err) || place_writes(&ledger, &request, &dirty->ranges, err)))
		ret = error_wrap(err, "%s", args->trace);
	if (args->trust_trace && !ledger.is_wide && kernel_is_at_least(6, 19))
		dirty_doubt(
			dirty,
			"this kernel leaves FUA writes and zeroing out of a trace in format 7, without a sign");
	if (!args->trust_trace && !args->dry_run && baseline->has_copies)
		dirty_doubt(dirty, "the comparison after a saved trace would read only one copy");
	ledger_free(&ledger);
	if (ret || baseline_check_owner(baseline, NULL, err) ||
	    recorded_check_rest(baseline, dirty, SPOTS_THOROUGH, err))
		return -1;
	strcpy(plan->recording.tracer, "saved");
	plan->unproved = true;
	return 0;
}

static int make_plan(const struct baseline *baseline, const struct apply_args *args,
		     struct plan *plan, struct error *err)
{
	if (args->dirty)
		return recorded_load(baseline, args->dirty, &plan->recording, err);
	if (args->trace)
		return plan_from_trace(baseline, args, plan, err);
	strcpy(plan->recording.tracer, "scan");
	if (baseline_check_owner(baseline, NULL, err))
		return -1;
	return baseline_scan(baseline, &plan->recording.dirty, err);
}

/* A scan's ranges are all that differs, and say nothing of who wrote it. */
static int check_loss(const struct baseline *baseline, const struct apply_args *args,
		      const struct plan *plan, struct error *err)
{
	const struct dirty_set *dirty = &plan->recording.dirty;
	const bool reads_the_rest = !dirty_is_complete(dirty) || args->baseline.verify ||
				    (args->trace && !args->trust_trace);

	if (args->dry_run)
		return 0;
	return baseline_check_loss(baseline, args->scan ? NULL : &dirty->ranges,
				   !args->scan && !reads_the_rest, err);
}

static void print_json(struct cli *cli, const struct apply_args *args, const struct plan *plan)
{
	const struct dirty_set *dirty = &plan->recording.dirty;
	struct json_object *doc = document_new("agekit-rollback-apply", 1), *ranges;
	const char *doubt = plan->unproved ? "a saved trace cannot be proved complete" : NULL;

	if (!dirty_is_complete(dirty))
		doubt = dirty->doubt;
	json_put_string(doc, "image", args->baseline.image);
	json_put_string(doc, "device", args->baseline.device);
	json_put_string(doc, "tracer", plan->recording.tracer);
	json_put_bool(doc, "complete", !doubt);
	json_put_string(doc, "doubt", doubt);
	undo_to_json(&plan->result, doc);
	if (args->dry_run) {
		ranges = json_put_array(doc, "ranges");
		extent_set_for_each(extent, &dirty->ranges)
			recording_put_range(ranges, extent);
	}
	cli_print_json(cli, doc);
}

static void report(struct cli *cli, const struct apply_args *args, const struct plan *plan)
{
	const struct undo_result *result = &plan->result;

	if (plan->unproved && !result->scanned && !args->baseline.verify)
		cli_warn(cli, "a saved trace cannot be proved complete; --verify %s",
			 args->trust_trace || args->dry_run ?
				 "compares the whole device afterwards" :
				 "is implied unless you give --trust-trace");
	if (cli->json) {
		print_json(cli, args, plan);
	} else if (args->dry_run) {
		extent_set_for_each(extent, &plan->recording.dirty.ranges)
			printf("%" PRIu64 " %" PRIu64 "\n", extent->start_bytes,
			       extent_bytes(extent));
		cli_note(cli, "would rewrite %s in %s ranges",
			 format_size(result->dirty_bytes).text,
			 format_count(result->dirty_extents).text);
	} else {
		cli_print_field("dirtied", "%s in %s ranges", format_size(result->dirty_bytes).text,
				format_count(result->dirty_extents).text);
		cli_print_field("rewritten", "%s in %s", format_size(result->restored_bytes).text,
				format_duration(result->seconds).text);
		if (result->verified)
			cli_print_field("verified", "the device equals the image");
	}
}

static int carry_out(struct cli *cli, const struct baseline *baseline,
		     const struct apply_args *args, struct plan *plan, struct error *err)
{
	const double started = clock_seconds();
	struct dirty_set *dirty = &plan->recording.dirty;
	int ret = 0;

	if (make_plan(baseline, args, plan, err) || check_loss(baseline, args, plan, err) ||
	    undo_plan(baseline, dirty, &plan->result, err))
		return -1;
	plan->result.seconds = clock_seconds() - started;
	if (!args->dry_run && undo(baseline, dirty, &plan->result, err))
		return error_wrap(err, "the rollback is not finished, and can be run again");
	if (args->baseline.verify)
		ret = undo_verify(baseline, &plan->result, err);
	else if (plan->unproved && !plan->result.scanned && !args->dry_run && !args->trust_trace &&
		 undo_the_rest(baseline, dirty, &plan->result, err))
		return error_wrap(err, "the rollback is not finished, and can be run again");
	report(cli, args, plan);
	return ret;
}

static int apply(struct cli *cli, const void *raw_args)
{
	const struct apply_args *args = raw_args;
	struct baseline baseline;
	struct plan plan = { 0 };
	struct error err;
	int ret;

	if (!!args->dirty + !!args->trace + args->scan != 1)
		return cli_usage_error(cli, "give exactly one of --dirty, --trace and --scan");
	if (cli_given(cli, "offset") && !args->trace)
		return cli_usage_error(cli, "--offset needs --trace");
	if (args->trust_trace && !args->trace)
		return cli_usage_error(cli, "--trust-trace needs --trace");
	if (args->dry_run && args->baseline.verify)
		return cli_usage_error(cli, "--dry-run writes nothing for --verify to check");
	ret = baseline_open(&baseline, cli, &args->baseline,
			    args->dry_run ? DEVICE_READ : DEVICE_WRITE, &err);
	if (!ret)
		ret = carry_out(cli, &baseline, args, &plan, &err);
	dirty_free(&plan.recording.dirty);
	baseline_close(&baseline);
	return ret ? cli_fail(cli, &err) : STATUS_DONE;
}

const struct cli_command apply_command = {
	.name = "apply",
	.synopsis = "--image IMAGE --device DEV (--dirty DIRTY | --trace PATH | --scan)",
	.summary = "rewrite the dirtied blocks of a device from an image",
	.details =
		"DEV must be unmounted, and must have equalled IMAGE when the recording or trace began. A dirty set that is incomplete, or older than the last write to DEV, gives way to a scan. A saved trace that is cut short, shows lost events, belongs to another device or reaches past the end is refused; one that passes still cannot be proved complete, so all of DEV is compared afterwards, and what the trace missed is rewritten too.\n"
		"Nothing is written before all checks have passed. A rollback that was stopped half-way can be run again.",
	.examples = "rollback apply --image aged.img.zst --device /dev/sdb --dirty bench.dirty\n"
		    "rollback apply --image aged.img.zst --device /dev/sdb1 --trace traces/sdb1\n"
		    "rollback apply --image aged.img --device copy.img --scan --dry-run",
	.options = options,
	.args_bytes = sizeof(struct apply_args),
	.run = apply,
};
