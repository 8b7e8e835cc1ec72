/* imgstore restore IMAGE TARGET */
#include <sys/stat.h>
#include <sys/sysmacros.h>

#include "imgstore/commands.h"
#include "imgstore/operands.h"
#include "lib/base/clock.h"
#include "lib/base/outfile.h"
#include "lib/cli/meter.h"
#include "lib/fs/needs.h"
#include "lib/image/apply/loss.h"
#include "lib/image/omissions.h"
#include "lib/text/document.h"
#include "lib/text/units.h"

#define NULL_DEVICE makedev(1, 3)

struct restore_args {
	enum gap_policy gaps;
	uint64_t partition;
	struct thread_args parallel;
	bool raw;
	bool any_sector_size;
	bool force;
};

/* An existing device or file is @dev alone, a stream is @out alone, and a new file is both. */
struct target {
	const char *name;
	struct device *dev;
	struct outfile out;
};

static int open_existing(struct target *target, struct image *image, uint32_t waived,
			 struct error *err)
{
	if (device_open(&target->dev, target->name, DEVICE_WRITE, err))
		return -1;
	if (target->dev->is_block)
		return image_check_target(image, target->dev, waived, err);
	return waived & TARGET_ANY_CONTENT ? 0 : image_check_overwrite(image, target->dev, err);
}

/* Any other character device, such as /dev/nvme0 or /dev/sg0, is a mistake for a block device. */
static bool is_written_in_place(const char *path)
{
	struct stat st;

	return !is_standard_stream(path) && stat(path, &st) == 0 && !S_ISFIFO(st.st_mode) &&
	       !(S_ISCHR(st.st_mode) && st.st_rdev == NULL_DEVICE);
}

static int target_open(struct target *target, struct image *image, uint32_t waived,
		       struct error *err)
{
	if (is_written_in_place(target->name))
		return open_existing(target, image, waived, err);
	if (outfile_open(&target->out, target->name, false, err))
		return -1;
	target->name = target->out.name;
	if (target->out.is_stream)
		return 0;
	return device_from_fd(&target->dev, target->out.fd, target->name, err);
}

static void report(struct cli *cli, const struct restore_args *args, const struct target *target,
		   const struct image *image, const struct restore_result *result, double seconds)
{
	const struct image_facts *facts = image_facts(image);
	struct json_object *doc;

	if (!cli->json) {
		print_outcome(cli, target->out.is_stream, "%s: restored %s (%s written) in %s",
			      target->name, format_size(facts->size_bytes).text,
			      format_size(result->written_bytes).text,
			      format_duration(seconds).text);
		return;
	}
	doc = document_new("agekit-imgstore-restore", 1);
	json_put_string(doc, "image", image_file_name(image));
	json_put_string(doc, "target", target->name);
	json_put_u64(doc, "size", facts->size_bytes);
	put_fit(doc, image);
	json_put_string(doc, "gaps", gap_policy_names[args->gaps]);
	json_put_u64(doc, "written_bytes", result->written_bytes);
	json_put_u64(doc, "zeroed_bytes", result->zeroed_bytes);
	json_put_double(doc, "seconds", seconds);
	cli_print_json(cli, doc);
}

static void warn_of_other_devices(const struct cli *cli, struct image *image)
{
	struct error err;

	if (image_source(image) && needs_check_one_device(image_source(image), &err) &&
	    err.code == EXDEV)
		cli_warn(cli, "%s; restore that too, from an image of the same moment", err.text);
}

static int check_loss(const struct cli *cli, const struct restore_args *args, struct image *image,
		      const struct target *target, struct error *err)
{
	struct restore_options options = { .gaps = args->gaps, .resize_file = true };
	struct meter meter;
	int ret;

	if (args->force || target->out.name)
		return 0;
	options.progress = meter_start(&meter, cli, "checking", NULL);
	ret = image_check_loss(image, target->dev, &options, NULL, false, err);
	meter_finish(&meter);
	return ret;
}

static int restore(struct cli *cli, const struct restore_args *args, struct image *image,
		   struct target *target, struct error *err)
{
	const double started = clock_seconds();
	struct restore_result result;
	struct meter meter;
	const struct restore_options options = {
		.gaps = args->gaps,
		.nr_threads = (uint32_t)args->parallel.nr_threads,
		.progress = meter_start(&meter, cli, "restoring", NULL),
		.resize_file = true,
	};
	const int ret = target->dev ? image_restore(image, target->dev, &options, &result, err) :
				      image_restore_stream(image, target->out.fd, target->name,
							   &options, &result, err);

	meter_finish(&meter);
	if (result.left_incomplete && !target->out.name)
		cli_warn(cli, "%s: is incomplete, and will not mount until it is restored again",
			 target->name);
	if (ret || (target->out.name && outfile_commit(&target->out, err)))
		return -1;
	if (args->gaps != GAPS_ZERO && !image_gaps(image)->count)
		cli_note(cli, "%s lists no gaps, so --gaps %s made no difference",
			 image_facts(image)->name, gap_policy_names[args->gaps]);
	if (target->dev && target->dev->is_block)
		note_fit(cli, image, target->dev);
	/* A stream cannot skip. */
	if (image_hollow_warning(image, args->gaps) && (target->dev || args->gaps != GAPS_SKIP))
		cli_warn(cli, "%s: %s", image_facts(image)->name,
			 image_hollow_warning(image, args->gaps));
	warn_of_length(cli, image);
	if (target->dev && !target->dev->is_block)
		warn_of_name(cli, target->name);
	warn_of_other_devices(cli, image);
	report(cli, args, target, image, &result, clock_seconds() - started);
	return 0;
}

static int run_restore(struct cli *cli, const void *raw_args)
{
	const struct restore_args *args = raw_args;
	const uint32_t waived = (args->force ? TARGET_ANY_CONTENT : 0U) |
				(args->any_sector_size ? TARGET_ANY_SECTORS : 0U);
	struct target target = { .name = output_name(cli->operands[1]) };
	struct image *image = NULL;
	struct error err;
	int status = check_standard_output(cli, target.name);

	if (status != STATUS_DONE)
		return status;
	if (open_image(&image, cli->operands[0], args->raw, args->partition, args->gaps, &err) ||
	    image_hold_still(image, &err) || target_open(&target, image, waived, &err) ||
	    check_loss(cli, args, image, &target, &err) || restore(cli, args, image, &target, &err))
		status = cli_fail(cli, &err);
	device_close(target.dev);
	outfile_close(&target.out);
	image_close(image);
	return status;
}

static const struct cli_option options[] = {
	{ .name = "gaps",
	  .kind = CLI_CHOICE,
	  .offset = offsetof(struct restore_args, gaps),
	  .choices = gap_policy_names,
	  .help = "what becomes of free space and unwritten extents: zero (the default) makes them"
		  " read as zeros; skip leaves them as they are; fill writes incompressible data"
		  " there, so that an SSD is as full as after dd" },
	{ .name = "partition",
	  .kind = CLI_COUNT,
	  .offset = offsetof(struct restore_args, partition),
	  .value = "N",
	  .min = 1,
	  .max = UINT32_MAX,
	  .help = "of an image of a whole disk, restore only partition N, as all that TARGET holds" },
	{ .kind = CLI_GROUP,
	  .offset = offsetof(struct restore_args, parallel),
	  .group = thread_options },
	{ .name = "raw",
	  .kind = CLI_FLAG,
	  .offset = offsetof(struct restore_args, raw),
	  .help = "accept a raw image that holds no known file system or partition table" },
	{ .name = "any-sector-size",
	  .kind = CLI_FLAG,
	  .offset = offsetof(struct restore_args, any_sector_size),
	  .help = "write the bytes although what they hold cannot work on the target's sectors" },
	{ .name = "force",
	  .letter = 'f',
	  .kind = CLI_FLAG,
	  .offset = offsetof(struct restore_args, force),
	  .help = "overwrite another file system, a partition table or an existing file" },
	{ 0 },
};

const struct cli_command restore_command = {
	.name = "restore",
	.synopsis = "IMAGE TARGET",
	.summary = "restore an image to a device or a file",
	.details =
		"IMAGE is a stored image, a raw image, or an ordinary zstd file of one; - is"
		" standard input. TARGET is a block device, a file, which becomes sparse and takes"
		" the image's size, or - for standard output. A device may be smaller than the image"
		" if the file system or the last partition ends inside it. A stored disk's backup"
		" GPT goes to the end of the device.\n"
		"Each piece of a stored image is checked before it is written, and the"
		" superblocks go last, so a restore that is cut short leaves nothing that mounts."
		" Running it again, or restoring over the same file system, needs no --force, unless its files have contents that the image left out. A"
		" device that is mounted or in use is always refused.",
	.examples = "imgstore restore aged.img.zst /dev/sdb1\n"
		    "imgstore restore --gaps fill aged.img.zst /dev/nvme1n1\n"
		    "imgstore restore --partition 2 disk.img.zst /dev/sdc1\n"
		    "curl -fsSL https://example.org/aged.img.zst | imgstore restore - aged.img",
	.options = options,
	.args_bytes = sizeof(struct restore_args),
	.min_operands = 2,
	.max_operands = 2,
	.operands = { { "IMAGE", PATH_INPUT }, { "TARGET", PATH_TARGET } },
	.run = run_restore,
};
