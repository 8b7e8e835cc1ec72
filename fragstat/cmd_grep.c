/* fragstat grep: the time of a cold recursive read. */
#include <stdarg.h>
#include <stdio.h>
#include <sys/utsname.h>

#include "fragstat/commands.h"
#include "fragstat/quantity.h"
#include "lib/cli/meter.h"
#include "lib/cli/output.h"
#include "lib/results/conditions.h"
#include "lib/results/load.h"
#include "lib/text/document.h"
#include "lib/tree/grep.h"
#include "lib/tree/view.h"

/* Small files and inline data blur the kernel's count, so only a wide gap is worth a warning. */
#define SUSPECT_DEVICE_SHARE 0.5

struct grep_args {
	bool just_mounted;
	uint64_t partition;
};

struct outcome {
	const struct cli *cli;
	const char *target;
	uint32_t partition;
	struct grep_result grep;
	enum grep_cache cache;
	struct load load;
	struct json_object *conditions, *warnings;
};

static PRINTF_LIKE(2, 3) void warn(struct outcome *outcome, const char *fmt, ...)
{
	char text[512];
	va_list args;

	va_start(args, fmt);
	vsnprintf(text, sizeof(text), fmt, args);
	va_end(args);
	cli_warn(outcome->cli, "%s: %s", outcome->target, text);
	json_put_string(outcome->warnings, NULL, text);
}

static void add_warning(void *outcome, const char *text)
{
	warn(outcome, "%s", text);
}

static void warn_of_flaws(struct outcome *outcome, const struct tree_view *view)
{
	const struct grep_result *grep = &outcome->grep;
	const uint64_t unwritten_bytes = min_u64(grep->unwritten_bytes, grep->read_bytes);
	const uint64_t written_bytes = grep->read_bytes - unwritten_bytes;
	const double unwritten_share = ratio_of(unwritten_bytes, grep->read_bytes);
	const uint64_t compressed_bytes = min_u64(grep->compressed_bytes, written_bytes);
	const uint64_t plain_bytes = written_bytes - compressed_bytes;
	const double compressed_share = ratio_of(compressed_bytes, grep->read_bytes);
	const struct load_warning busy = load_warning(outcome->load, load_processors());

	if (*view->warning)
		warn(outcome, "%s", view->warning);
	if (*view->doubt)
		warn(outcome, "the files may be out of date: %s", view->doubt);
	if (view->kind == VIEW_UNPACKED)
		warn(outcome,
		     "this is the time of a temporary copy; restore the image to the device that you mean to time");
	if (unwritten_share > GREP_NEGLIGIBLE_SHARE)
		warn(outcome,
		     "%s of the bytes are unwritten or holes, and reading those never reaches the disk; age with --data final",
		     format_quantity(unwritten_share, UNIT_SHARE).text);
	if (compressed_share > GREP_NEGLIGIBLE_SHARE)
		warn(outcome,
		     "%s of the bytes are compressed, and du, so the time per GiB too, counts them at their full length; fragstat --files gives their length on the disk",
		     format_quantity(compressed_share, UNIT_SHARE).text);
	if (ratio_of(grep->device_bytes, plain_bytes) < SUSPECT_DEVICE_SHARE)
		warn(outcome,
		     "the kernel counted only %s from a device for %s of data: the rest was in memory, or is compressed",
		     format_size(grep->device_bytes).text, format_size(plain_bytes).text);
	if (*busy.text)
		warn(outcome, "%s", busy.text);
	left_out_warn(&grep->left_out, add_warning, outcome);
}

static const char *why_nothing(const struct left_out *left_out)
{
	if (left_out->denied)
		return "you may read; run with sudo";
	if (left_out->locked)
		return "can be read without an encryption key";
	return left_out->mounts ? "could be timed, but for those of other mounts" :
				  "could be timed";
}

static int run_test(struct outcome *outcome, bool just_mounted, struct error *err)
{
	struct tree_view view;
	struct meter meter;
	const struct view_request request = {
		.partition = outcome->partition,
		.is_timed = true,
		.progress = meter_start(&meter, outcome->cli, "unpacking", NULL),
	};
	int ret = tree_view_open(&view, outcome->target, &request, err);

	meter_finish(&meter);
	if (ret)
		return -1;
	outcome->cache =
		just_mounted || view.kind != VIEW_EXISTING ? GREP_JUST_MOUNTED : GREP_EVICT;
	conditions_put_mount(outcome->conditions, view.path);
	outcome->load = load_now();
	ret = grep_test(&outcome->grep, view.path, outcome->cache,
			meter_start(&meter, outcome->cli, "reading", NULL), err);
	meter_finish(&meter);
	outcome->load = load_since(outcome->load);
	if (ret && view.mount.path)
		error_wrap(err, "%s", outcome->target);
	if (ret == 0 && !outcome->grep.read_bytes)
		ret = error_set(err, ENODATA, "%s: holds no bytes that %s", outcome->target,
				why_nothing(&outcome->grep.left_out));
	if (ret == 0)
		warn_of_flaws(outcome, &view);
	tree_view_close(&view);
	return ret;
}

static struct json_object *outcome_to_json(const struct outcome *outcome)
{
	const struct grep_result *grep = &outcome->grep;
	struct json_object *doc = document_new(GREP_FORMAT, GREP_VERSION);
	struct utsname system;

	json_put_string(doc, "target", outcome->target);
	if (outcome->partition)
		json_put_u64(doc, "partition", outcome->partition);
	json_put_double(doc, "seconds_per_gib", grep_seconds_per_gib(grep));
	json_put_double(doc, "seconds", grep->seconds);
	json_put_u64(doc, "files", grep->files);
	json_put_u64(doc, "read_bytes", grep->read_bytes);
	json_put_u64(doc, "disk_bytes", grep->disk_bytes);
	json_put_u64(doc, "unwritten_bytes", grep->unwritten_bytes);
	json_put_u64(doc, "compressed_bytes", grep->compressed_bytes);
	json_put_u64(doc, "device_bytes", grep->device_bytes);
	json_put_u64(doc, "unreadable", grep->unreadable);
	json_put_u64(doc, "locked", grep->left_out.locked);
	json_put_u64(doc, "other_mounts", grep->left_out.mounts);
	json_put_bool(doc, "cold_metadata", outcome->cache == GREP_JUST_MOUNTED);
	json_put_string(doc, "kernel", uname(&system) == 0 ? system.release : NULL);
	json_put(doc, "conditions", json_object_get(outcome->conditions));
	json_put_u64(doc, "processors", load_processors());
	json_put_double(doc, "load_average", outcome->load.average);
	json_put_double(doc, "other_tasks", outcome->load.nr_other_tasks);
	json_put(doc, "warnings", json_object_get(outcome->warnings));
	return doc;
}

static void print_text(const struct outcome *outcome)
{
	const struct grep_result *grep = &outcome->grep;
	const struct json_object *read_ahead = json_member(outcome->conditions, "fs_read_ahead");

	cli_print_field("target", "%s", outcome->target);
	if (outcome->partition)
		cli_print_field("partition", "%u", outcome->partition);
	cli_print_field("files", "%s, taking %s", format_count(grep->files).text,
			format_size(grep->disk_bytes).text);
	cli_print_field("read", "%s in %s", format_size(grep->read_bytes).text,
			format_quantity(grep->seconds, UNIT_SECONDS).text);
	cli_print_field("from the device", "%s", format_size(grep->device_bytes).text);
	cli_print_field("cold", "%s",
			outcome->cache == GREP_JUST_MOUNTED ?
				"data and metadata" :
				"data, but not metadata: it was mounted already");
	if (read_ahead)
		cli_print_field("read-ahead", "%s",
				format_size(json_object_get_uint64(read_ahead)).text);
	cli_print_field("seconds per GiB", "%.4g", grep_seconds_per_gib(grep));
}

static int run_grep(struct cli *cli, const void *raw_args)
{
	const struct grep_args *args = raw_args;
	struct outcome outcome = {
		.cli = cli,
		.target = cli->operands[0],
		.partition = (uint32_t)args->partition,
		.conditions = json_object_new_object(),
		.warnings = json_object_new_array(),
	};
	struct error err;
	int status = STATUS_DONE;

	if (run_test(&outcome, args->just_mounted, &err))
		status = cli_fail(cli, &err);
	else if (cli->json)
		cli_print_json(cli, outcome_to_json(&outcome));
	else
		print_text(&outcome);
	json_object_put(outcome.conditions);
	json_object_put(outcome.warnings);
	return status;
}

static const struct cli_option options[] = {
	{ "just-mounted", CLI_FLAG, offsetof(struct grep_args, just_mounted),
	  .help = "nothing has touched this directory since it was mounted, as under rollback run: skip the eviction, which would warm its metadata" },
	{ "partition", CLI_COUNT, offsetof(struct grep_args, partition), "N",
	  "of a whole disk or its image, read partition N", .min = 1, .max = UINT32_MAX },
	{ 0 },
};

const struct cli_command grep_command = {
	.name = "grep",
	.synopsis = "TARGET",
	.summary = "time a cold recursive read, in seconds per GiB",
	.details =
		"Reads every file as grep -r would, and divides the time by the size that du gives. A device or an image is mounted read-only for the test, which needs root, so its data and metadata are both cold. In a directory, the contents of its own files are evicted from the cache first, and nothing else is.\n"
		"Files that were allocated but never written are read without touching the disk, and get a warning.",
	.examples =
		"fragstat grep /dev/sdb1\n"
		"fragstat grep /mnt/projects\n"
		"rollback run --image aged.img.zst --device /dev/sdb1 --mount mnt --repeat 5 -- fragstat grep --just-mounted mnt",
	.options = options,
	.args_bytes = sizeof(struct grep_args),
	.min_operands = 1,
	.max_operands = 1,
	.run = run_grep,
};
