/* imgstore save SOURCE IMAGE */
#include "imgstore/commands.h"
#include "imgstore/operands.h"
#include "lib/base/clock.h"
#include "lib/cli/meter.h"
#include "lib/dev/still.h"
#include "lib/dev/usage.h"
#include "lib/image/format/header.h"
#include "lib/image/omissions.h"
#include "lib/image/provenance.h"
#include "lib/text/document.h"
#include "lib/text/units.h"

struct save_args {
	enum image_keep keep;
	uint64_t level;
	uint64_t frame_bytes;
	struct thread_args parallel;
	bool force;
};

/* What is being saved: a device or raw file, or a stored image to be stored another way. */
struct subject {
	struct device *dev;
	struct stillness stillness;
	struct image *image;
	struct block_source *src;
};

/* Refuses a source that may be changing, and keeps it from being mounted while it is read. */
static int hold_still(struct subject *subject, struct error *err)
{
	struct device *dev = subject->dev;
	struct device_usage usage;

	if (still_begin(&subject->stillness, dev, err))
		return -1;
	if (!dev->is_block)
		return 0;
	device_usage(dev, &usage);
	return usage.use == DEVICE_MOUNTED_READ_ONLY ? 0 : device_claim(dev, err);
}

static int subject_open(struct subject *subject, const char *path, struct error *err)
{
	if (is_standard_stream(path))
		return error_set(err, ESPIPE,
				 "standard input: cannot be saved, as a file system is read out of"
				 " order; name a device or a file");
	if (device_open(&subject->dev, path, DEVICE_READ, err) || hold_still(subject, err))
		return -1;
	/* Whatever a device starts with, it is raw. */
	if (subject->dev->is_block)
		return source_from_device(&subject->src, subject->dev, err);
	if (image_open(&subject->image, path, err))
		return -1;
	subject->src = image_source(subject->image);
	return 0;
}

static void subject_close(struct subject *subject)
{
	if (subject->image)
		image_close(subject->image);
	else
		source_close(subject->src);
	still_end(&subject->stillness);
	device_close(subject->dev);
}

static void report(struct cli *cli, const struct outfile *out, uint64_t size_bytes,
		   const struct image_save_result *result, double seconds)
{
	struct json_object *doc;

	image_save_warn(cli, result);
	if (!cli->json) {
		print_outcome(cli, out->is_stream, "%s: saved %s (%s of data) as %s, in %s",
			      out->name, format_size(size_bytes).text,
			      format_size(result->data_bytes).text,
			      format_size(result->file_bytes).text, format_duration(seconds).text);
		return;
	}
	doc = document_new("agekit-imgstore-save", 1);
	json_put_string(doc, "image", out->name);
	json_put_u64(doc, "size", size_bytes);
	json_put_u64(doc, "file_bytes", result->file_bytes);
	json_put_u64(doc, "data_bytes", result->data_bytes);
	json_put_u64(doc, "zero_bytes", result->zero_bytes);
	json_put_u64(doc, "gap_bytes", result->gap_bytes);
	json_put_string(doc, "keep", image_keep_names[result->keep]);
	json_put_string(doc, "fallback", *result->fallback ? result->fallback : NULL);
	json_put_double(doc, "seconds", seconds);
	cli_print_json(cli, doc);
}

static int save(struct cli *cli, const struct save_args *args, const struct subject *subject,
		struct outfile *out, struct error *err)
{
	const double started = clock_seconds();
	struct image_save_result result;
	struct meter meter;
	const struct image_save_options options = {
		.keep = args->keep,
		.level = (int32_t)args->level,
		.frame_bytes = (uint32_t)args->frame_bytes,
		.nr_threads = (uint32_t)args->parallel.nr_threads,
		.more_gaps = subject->image ? image_hollow_gaps(subject->image) : NULL,
		.provenance = subject->image ?
				      provenance_inherit(image_provenance(subject->image)) :
				      NULL,
		.progress = meter_start(&meter, cli, "saving", NULL),
	};
	const int ret = image_save(subject->src, out, &options, &result, err);

	meter_finish(&meter);
	json_object_put(options.provenance);
	if (ret || still_check(&subject->stillness, err) || outfile_commit(out, err))
		return -1;
	report(cli, out, subject->src->size_bytes, &result, clock_seconds() - started);
	return 0;
}

static int run_save(struct cli *cli, const void *raw_args)
{
	const struct save_args *args = raw_args;
	const char *source = cli->operands[0], *image = output_name(cli->operands[1]);
	struct subject subject = { 0 };
	struct outfile out = { 0 };
	struct error err;
	int status = check_standard_output(cli, image);

	if (status != STATUS_DONE)
		return status;
	if (!frame_size_is_valid(args->frame_bytes))
		return cli_usage_error(cli, "--frame-size must be a power of two from 4K to 2M");
	if (subject_open(&subject, source, &err) || outfile_open(&out, image, args->force, &err) ||
	    save(cli, args, &subject, &out, &err))
		status = cli_fail(cli, &err);
	outfile_close(&out);
	subject_close(&subject);
	return status;
}

static const struct cli_option options[] = {
	{ .name = "keep",
	  .kind = CLI_CHOICE,
	  .offset = offsetof(struct save_args, keep),
	  .choices = image_keep_names,
	  .help = "used (the default) leaves out free space and unwritten extents; all keeps every"
		  " byte; metadata also leaves out the contents of files, on ext2/3/4 and XFS" },
	{ .name = "level",
	  .kind = CLI_COUNT,
	  .offset = offsetof(struct save_args, level),
	  .value = "N",
	  .min = 1,
	  .max = 19,
	  .help = "zstd's level of compression, from 1 to 19 (default 3)" },
	{ .name = "frame-size",
	  .kind = CLI_SIZE,
	  .offset = offsetof(struct save_args, frame_bytes),
	  .value = "SIZE",
	  .help = "compress in pieces of SIZE, a power of two from 4K to 2M (default 256K); larger"
		  " ones give a smaller image, and a slower rollback of scattered writes" },
	{ .kind = CLI_GROUP,
	  .offset = offsetof(struct save_args, parallel),
	  .group = thread_options },
	{ .name = "force",
	  .letter = 'f',
	  .kind = CLI_FLAG,
	  .offset = offsetof(struct save_args, force),
	  .help = "replace IMAGE if it exists" },
	{ 0 },
};

static const struct save_args defaults = { .level = IMAGE_DEFAULT_LEVEL,
					   .frame_bytes = IMAGE_DEFAULT_FRAME_BYTES };

const struct cli_command save_command = {
	.name = "save",
	.synopsis = "SOURCE IMAGE",
	.summary = "save a device or a raw image as a stored image",
	.details =
		"SOURCE is a block device, a raw image, or a stored image to store again. It is"
		" only read, and must not be mounted read-write. IMAGE appears whole or not at"
		" all; - is standard output.\n"
		"A stored image is an ordinary zstd file: zstd -dc yields the whole device, with"
		" zeros for what was left out. Where free space cannot be proved free (an unknown"
		" file system or feature, a dirty journal, a damaged partition table), everything"
		" is kept, and a warning says why. A whole disk, GPT or MBR, is stored partition by"
		" partition, with all that lies between them.",
	.examples = "imgstore save /dev/sdb1 aged.img.zst\n"
		    "imgstore save --keep metadata --level 19 aged.img layout.img.zst\n"
		    "imgstore save /dev/sdb1 - | ssh lab2 imgstore restore - /dev/sdb1",
	.options = options,
	.defaults = &defaults,
	.args_bytes = sizeof(struct save_args),
	.min_operands = 2,
	.max_operands = 2,
	.operands = { { "SOURCE", PATH_INPUT }, { "IMAGE", PATH_OUTPUT } },
	.run = run_save,
};
