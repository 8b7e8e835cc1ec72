/* imgstore verify IMAGE [TARGET] */
#include <inttypes.h>

#include "imgstore/commands.h"
#include "imgstore/operands.h"
#include "lib/cli/meter.h"
#include "lib/cli/table.h"
#include "lib/dev/usage.h"
#include "lib/image/omissions.h"
#include "lib/text/document.h"
#include "lib/text/units.h"

struct verify_args {
	enum gap_policy gaps;
	uint64_t max_ranges;
	uint64_t partition;
	struct thread_args parallel;
	bool raw;
};

static struct json_object *verdict_new(const struct image *image, bool ok)
{
	struct json_object *doc = document_new("agekit-imgstore-verify", 1);

	json_put_string(doc, "image", image_file_name(image));
	json_put_u64(doc, "size", image_facts(image)->size_bytes);
	json_put_bool(doc, "ok", ok);
	return doc;
}

static int verify_image(struct cli *cli, struct image *image, const struct restore_options *options,
			struct meter *meter, struct error *err)
{
	const struct image_facts *facts = image_facts(image);
	int ret;

	if (facts->kind == IMAGE_RAW)
		return error_set(err, ENOTSUP,
				 "%s: is a raw image, which has no checksums; name a target to"
				 " compare it with",
				 facts->name);
	ret = image_verify(image, options, err);
	meter_finish(meter);
	if (ret || image_check_complete(image, err))
		return -1;
	warn_of_length(cli, image);
	if (facts->kind == IMAGE_PLAIN_ZSTD)
		cli_warn(cli, "%s: is an ordinary zstd file, so only zstd's own checks apply",
			 facts->name);
	if (cli->json)
		cli_print_json(cli, verdict_new(image, true));
	else
		print_outcome(cli, false, "%s: is intact", facts->name);
	return 0;
}

static void print_json(struct cli *cli, const struct image *image, const char *target,
		       const struct extent_set *differing, size_t nr_listed)
{
	struct json_object *doc = verdict_new(image, !differing->count), *ranges;

	json_put_string(doc, "target", target);
	put_fit(doc, image);
	json_put_u64(doc, "differing_bytes", extent_set_bytes(differing));
	json_put_u64(doc, "differing_ranges", differing->count);
	ranges = json_put_array(doc, "ranges");
	for (size_t i = 0; i < nr_listed; i++) {
		struct json_object *range = json_put_object(ranges, NULL);

		json_put_u64(range, "offset", differing->extents[i].start_bytes);
		json_put_u64(range, "length", extent_bytes(&differing->extents[i]));
	}
	cli_print_json(cli, doc);
}

static int print_ranges(const struct extent_set *differing, size_t nr_listed, struct error *err)
{
	static const char *const headings[] = { ">OFFSET", ">LENGTH", NULL };
	struct table table;

	table_init(&table, headings);
	for (size_t i = 0; i < nr_listed; i++) {
		table_cell(&table, "%" PRIu64, differing->extents[i].start_bytes);
		table_cell(&table, "%" PRIu64, extent_bytes(&differing->extents[i]));
	}
	return table_print(&table, err);
}

/* As the device that the image was saved from does. That is no damage, but looks like it. */
static bool differs_only_in_omissions(struct image *image, const struct device *dev,
				      const struct extent_set *differing)
{
	struct extent_set rest = { 0 };
	struct error ignored;
	const bool does = extent_set_subtract(&rest, differing, image_gaps(image), &ignored) == 0 &&
			  image_excuse_old_records(image, dev, &rest, &ignored) == 0 && !rest.count;

	extent_set_free(&rest);
	return does;
}

static int report(struct cli *cli, const struct verify_args *args, const struct image *image,
		  const struct extent_set *differing, struct error *err)
{
	const size_t nr_listed = min_u64(differing->count, args->max_ranges);
	const struct image_facts *facts = image_facts(image);
	const char *target = cli->operands[1];

	if (cli->json) {
		print_json(cli, image, target, differing, nr_listed);
	} else if (!differing->count) {
		print_outcome(cli, false, "%s: matches %s", target, facts->name);
	} else {
		if (nr_listed && print_ranges(differing, nr_listed, err))
			return -1;
		print_outcome(cli, false, "%s: differs from %s in %s, in %s range%s", target,
			      facts->name, format_size(extent_set_bytes(differing)).text,
			      format_count(differing->count).text, differing->count > 1 ? "s" : "");
	}
	if (nr_listed < differing->count)
		cli_note(cli, "only the first %zu ranges are listed; see --max-ranges", nr_listed);
	return 0;
}

/* Returns 1 if the target differs. */
static int verify_target(struct cli *cli, const struct verify_args *args, struct image *image,
			 const struct restore_options *options, struct meter *meter,
			 struct error *err)
{
	struct extent_set differing = { 0 };
	struct device_usage usage;
	struct device *dev;
	int ret;

	if (device_open(&dev, cli->operands[1], DEVICE_READ, err))
		return -1;
	device_usage_settled(dev, &usage);
	if (usage.use >= DEVICE_HELD)
		cli_warn(cli, "%s: %s, so it may change as it is read", dev->path, usage.text);
	ret = image_fit(image, dev, err) ?
		      -1 :
		      image_compare(image, dev, NULL, options, &differing, err);
	meter_finish(meter);
	if (!ret)
		ret = image_check_complete(image, err);
	if (!ret && args->gaps == GAPS_SKIP)
		ret = image_excuse_old_records(image, dev, &differing, err);
	if (!ret) {
		note_fit(cli, image, dev);
		warn_of_length(cli, image);
		ret = report(cli, args, image, &differing, err) ? -1 : differing.count != 0;
	}
	if (ret > 0 && differs_only_in_omissions(image, dev, &differing))
		cli_note(
			cli,
			"only gaps differ, or a journal's old records; --gaps skip passes over both");
	extent_set_free(&differing);
	device_close(dev);
	return ret;
}

static int run_verify(struct cli *cli, const void *raw_args)
{
	const struct verify_args *args = raw_args;
	struct meter meter;
	const struct restore_options options = {
		.gaps = args->gaps,
		.nr_threads = (uint32_t)args->parallel.nr_threads,
		.progress = meter_start(&meter, cli, "verifying", NULL),
	};
	struct image *image;
	struct error err;
	int ret;

	if (args->partition && cli->nr_operands < 2)
		return cli_usage_error(cli, "--partition needs a TARGET to compare it with");
	if (open_image(&image, cli->operands[0], args->raw, args->partition, args->gaps, &err))
		return cli_fail(cli, &err);
	ret = cli->nr_operands > 1 ? verify_target(cli, args, image, &options, &meter, &err) :
				     verify_image(cli, image, &options, &meter, &err);
	image_close(image);
	if (ret < 0)
		return cli_fail(cli, &err);
	return ret ? STATUS_FAILED : STATUS_DONE;
}

static const struct cli_option options[] = {
	{ .name = "gaps",
	  .kind = CLI_CHOICE,
	  .offset = offsetof(struct verify_args, gaps),
	  .choices = gap_policy_names,
	  .help = "what TARGET should have in the gaps, as for restore: zeros (the default),"
		  " anything, or the fill" },
	{ .name = "max-ranges",
	  .kind = CLI_COUNT,
	  .offset = offsetof(struct verify_args, max_ranges),
	  .value = "N",
	  .help = "list at most N of the ranges that differ (default 10000)" },
	{ .name = "partition",
	  .kind = CLI_COUNT,
	  .offset = offsetof(struct verify_args, partition),
	  .value = "N",
	  .min = 1,
	  .max = UINT32_MAX,
	  .help = "compare TARGET with partition N of an image of a whole disk" },
	{ .kind = CLI_GROUP,
	  .offset = offsetof(struct verify_args, parallel),
	  .group = thread_options },
	{ .name = "raw",
	  .kind = CLI_FLAG,
	  .offset = offsetof(struct verify_args, raw),
	  .help = "accept a raw image that holds no known file system or partition table" },
	{ 0 },
};

static const struct verify_args defaults = { .max_ranges = 10000 };

const struct cli_command verify_command = {
	.name = "verify",
	.synopsis = "IMAGE [TARGET]",
	.summary = "check an image's checksums, or compare it with a device or a file",
	.details =
		"Reads all of IMAGE (- is standard input) and checks every byte of it. With"
		" TARGET, it also lists the ranges in which that differs from the image, in bytes"
		" and to the nearest 4 KiB. A TARGET of another size is expected as restore leaves"
		" it: what a larger one has past the image's end is ignored, but for a backup"
		" GPT. The exit status is 1 for damage or a difference.",
	.examples = "imgstore verify aged.img.zst\n"
		    "imgstore verify aged.img.zst /dev/sdb1\n"
		    "imgstore verify --gaps skip --json aged.img.zst /dev/sdb1",
	.options = options,
	.defaults = &defaults,
	.args_bytes = sizeof(struct verify_args),
	.min_operands = 1,
	.max_operands = 2,
	.run = run_verify,
};
