#include "rollback/undo/baseline.h"

#include "lib/base/parallel.h"
#include "lib/cli/meter.h"
#include "lib/cli/output.h"
#include "lib/dev/usage.h"
#include "lib/fs/needs.h"
#include "lib/image/filling.h"
#include "lib/image/apply/loss.h"
#include "lib/image/fit.h"
#include "lib/image/length.h"
#include "lib/image/omissions.h"
#include "rollback/undo/spot_check.h"

#define FIELD(name) offsetof(struct baseline_args, name)

const struct cli_option baseline_options[] = {
	{ "image", CLI_STRING, FIELD(image), "IMAGE",
	  "the state to return to: a stored image, a raw one, or another device", .required = true,
	  .role = PATH_INPUT },
	{ .kind = CLI_GROUP, .group = baseline_device_options },
	{ 0 },
};

const struct cli_option baseline_device_options[] = {
	{ "device", CLI_STRING, FIELD(device), "DEV", "the block device or file to roll back",
	  .required = true, .role = PATH_TARGET, .spared_by = "dry-run" },
	{ "gaps", CLI_CHOICE, FIELD(gaps), .choices = gap_policy_names,
	  .help = "what the image's free space holds on the device: zeros (the default), whatever was last written there, or incompressible fill" },
	{ "verify", CLI_FLAG, FIELD(verify),
	  .help = "compare the whole device with the image afterwards; a difference is rewritten, and makes the exit status 1" },
	{ "threads", CLI_COUNT, FIELD(nr_threads), "N",
	  "threads that restore and compare (default: by the number of processors)", .min = 1,
	  .max = PARALLEL_MAX_THREADS },
	{ "one-member", CLI_FLAG, FIELD(one_member),
	  .help = "accept an image whose file system lives on other devices too, which you roll back yourself" },
	{ "force", CLI_FLAG, FIELD(force),
	  .help = "go on although the device seems to hold something other than this image" },
	{ 0 },
};

static int check_one_device(struct image *image, const struct baseline_args *args,
			    struct error *err)
{
	struct error cause;

	if (args->one_member || needs_check_one_device(image_source(image), &cause) == 0)
		return 0;
	return error_set(
		err, cause.code, "%s%s", cause.text,
		cause.code == EXDEV ?
			", which would stay changed; to roll back each device yourself, use --one-member without --mount" :
			"");
}

static bool has_copies(const struct device *dev)
{
	struct storage storage = { 0 };
	struct error ignored;
	bool has;

	if (dev->is_block)
		storage_of_device(&storage, dev->devno, &ignored);
	has = storage.has_copies;
	storage_free(&storage);
	return has;
}

int baseline_open_image(struct image **out, const char *path, const struct baseline_args *args,
			struct error *err)
{
	if (image_open(out, path, err) || image_hold_still(*out, err) ||
	    image_prepare_gaps(*out, args->gaps, err))
		return -1;
	return check_one_device(*out, args, err);
}

int baseline_open_device(struct baseline *baseline, const struct cli *cli,
			 const struct baseline_args *args, enum device_mode mode, struct error *err)
{
	baseline->cli = cli;
	baseline->args = args;
	baseline->options = (struct restore_options){ .gaps = args->gaps,
						      .nr_threads = (uint32_t)args->nr_threads };
	if (device_open(&baseline->dev, args->device, mode, err))
		return -1;
	baseline->has_copies = has_copies(baseline->dev);
	baseline->options.may_read_back = !baseline->has_copies;
	return 0;
}

void baseline_set_image(struct baseline *baseline, struct image *image)
{
	baseline->image = image;
	baseline->image_name = image_facts(image)->name;
	baseline->size_bytes = image_facts(image)->size_bytes;
}

int baseline_check_fit(struct baseline *baseline, struct error *err)
{
	struct fit_text fit;

	if (probe_is_blank(&image_facts(baseline->image)->probe))
		cli_note(baseline->cli, "%s holds no known file system; taking it as raw bytes",
			 baseline->image_name);
	if (image_hollow_warning(baseline->image, baseline->options.gaps))
		cli_warn(baseline->cli, "%s: %s", baseline->image_name,
			 image_hollow_warning(baseline->image, baseline->options.gaps));
	if (image_check_target(baseline->image, baseline->dev, TARGET_ANY_CONTENT, err))
		return -1;
	baseline_set_image(baseline, baseline->image);
	fit = image_describe_fit(baseline->image, baseline->dev);
	if (*fit.text)
		cli_note(baseline->cli, "%s", fit.text);
	if (image_length_warning(baseline->image))
		cli_warn(baseline->cli, "%s", image_length_warning(baseline->image));
	return 0;
}

int baseline_open(struct baseline *baseline, const struct cli *cli,
		  const struct baseline_args *args, enum device_mode mode, struct error *err)
{
	*baseline = (struct baseline){ 0 };
	if (baseline_open_image(&baseline->image, args->image, args, err) ||
	    baseline_open_device(baseline, cli, args, mode, err))
		return -1;
	baseline_set_image(baseline, baseline->image);
	return baseline_check_fit(baseline, err);
}

void baseline_close(struct baseline *baseline)
{
	device_close(baseline->dev);
	image_close(baseline->image);
	*baseline = (struct baseline){ 0 };
}

int baseline_check_owner(const struct baseline *baseline, const char *expected_uuid,
			 struct error *err)
{
	struct error other;
	struct probe probe;

	if (baseline->args->force ||
	    image_check_overwrite(baseline->image, baseline->dev, err) == 0)
		return 0;
	if (err->code != EEXIST || probe_device(baseline->dev, &probe, &other))
		return -1;
	if (expected_uuid && *expected_uuid && strcmp(expected_uuid, probe.uuid) == 0)
		return 0;
	/* Without a UUID to go by, as in an image of a whole disk, the bytes must tell. */
	return !*probe.uuid && spots_mostly_agree(baseline) ? 0 : -1;
}

int baseline_check_loss(const struct baseline *baseline, const struct extent_set *written,
			bool is_quick, struct error *err)
{
	struct restore_options options = baseline->options;
	struct meter meter;
	int ret;

	if (baseline->args->force)
		return 0;
	options.progress = meter_start(&meter, baseline->cli, "checking", NULL);
	ret = image_check_loss(baseline->image, baseline->dev, &options, written, is_quick, err);
	meter_finish(&meter);
	return ret;
}

int baseline_compare(const struct baseline *baseline, const char *label,
		     struct extent_set *differing, struct error *err)
{
	struct restore_options options = baseline->options;
	struct meter meter;
	int ret;

	options.progress = meter_start(&meter, baseline->cli, label, NULL);
	ret = image_compare(baseline->image, baseline->dev, NULL, &options, differing, err);
	meter_finish(&meter);
	return ret ? ret : image_check_still(baseline->image, err);
}

int baseline_scan(const struct baseline *baseline, struct dirty_set *dirty, struct error *err)
{
	if (!baseline->has_copies)
		return baseline_compare(baseline, "scanning", &dirty->ranges, err);
	dirty_doubt(dirty, "a scan would read only one copy");
	return 0;
}
