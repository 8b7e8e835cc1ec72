#include "lib/measure/measure.h"

#include <stdio.h>
#include <sys/stat.h>

#include "lib/cli/meter.h"
#include "lib/cli/output.h"
#include "lib/dev/mount_info.h"
#include "lib/dev/sync.h"
#include "lib/dev/sysfs.h"
#include "lib/fs/mounted.h"
#include "lib/fs/needs.h"
#include "lib/image/fit.h"
#include "lib/image/length.h"
#include "lib/layout/scan.h"
#include "lib/text/units.h"
#include "lib/tree/view.h"

const struct cli_option measure_option_table[] = {
	{ "files", CLI_FLAG, offsetof(struct measure_options, files),
	  .help = "measure the files too; for anything but a directory this needs root" },
	{ "worst", CLI_COUNT, offsetof(struct measure_options, max_worst), "N",
	  "list the N files with the most extents (default 10); implies --files",
	  .max = MAX_WORST_FILES },
	{ "partition", CLI_COUNT, offsetof(struct measure_options, partition), "N",
	  "of a whole disk or its image, measure partition N", .min = 1, .max = UINT32_MAX },
	{ 0 },
};

struct free_space {
	struct free_tally tally;
	struct result *result;
};

static int add_free(void *ctx, uint64_t offset_bytes, uint64_t length_bytes, struct error *err)
{
	struct free_space *space = ctx;

	free_map_add(&space->result->map, offset_bytes, length_bytes);
	return free_tally_add(&space->tally, offset_bytes, length_bytes, err);
}

/* @outcome is that of the walk, and is returned. */
static int finish_free(struct free_space *space, int outcome)
{
	struct result *result = space->result;

	free_tally_finish(&space->tally, &result->free);
	result->has_free = outcome == 0;
	if (!result->has_free) {
		memset(&result->map, 0, sizeof(result->map));
		return outcome;
	}
	free_map_extend(&result->map, result->size_bytes);
	if (result->realtime_bytes)
		result_warn(
			result,
			"its realtime section of %s is left out: the size and the free space are the data device's",
			format_size(result->realtime_bytes).text);
	return 0;
}

static void doubt(struct result *result, const char *why)
{
	result->stale = true;
	result_warn(result, "the figures may be out of date: %s", why);
}

static uint64_t device_bytes_under(const char *path)
{
	struct error ignored;
	uint64_t nr_sectors;
	struct stat st;

	if (stat(path, &st) || sysfs_read_number(st.st_dev, "size", &nr_sectors, &ignored))
		return 0;
	return nr_sectors * KERNEL_SECTOR_BYTES;
}

static int ask_kernel(struct result *result, const char *path, struct error *err)
{
	struct free_space space = { .result = result };
	struct mount_info mount;
	struct mounted_fs fs;

	if (mount_info_of(&mount, path, err) || sync_file_system(path, err) ||
	    mounted_fs_of(&fs, path, err))
		return -1;
	snprintf(result->fs, sizeof(result->fs), "%s", mount.type);
	result->block_bytes = fs.block_bytes;
	result->size_bytes = fs.size_bytes;
	result->device_bytes = device_bytes_under(path);
	result->realtime_bytes = fs.realtime_bytes;
	if (strcmp(result->fs, "xfs") == 0 && geometry_of_mount(&result->geometry, path, err))
		return -1;
	if (!mount.is_top)
		result_warn(
			result,
			"it is not a mount point: the free space is that of the whole file system");
	return finish_free(&space, fs_walk_free_mounted(path, add_free, &space, err));
}

/*
 * The kernel may yet mount a file system whose maps we cannot read. Not one with other devices,
 * though: those would be neither checked for use nor behind a read-only loop device.
 */
static int name_unreadable(struct result *result, struct block_source *src)
{
	struct error ignored;
	struct probe probe;

	if (probe_source(src, &probe, &ignored) == 0 && probe.is_file_system &&
	    !*probe.partition_table && needs_check_one_device(src, &ignored) == 0)
		snprintf(result->fs, sizeof(result->fs), "%s", probe.type);
	return -1;
}

static int read_maps(struct result *result, struct block_source *src, struct error *err)
{
	struct free_space space = { .result = result };
	struct fs *fs;
	int ret;

	if (fs_open(&fs, src, err))
		return name_unreadable(result, src);
	snprintf(result->fs, sizeof(result->fs), "%s", fs->probe.type);
	result->block_bytes = fs->block_bytes;
	result->size_bytes = fs->size_bytes;
	result->realtime_bytes = fs->realtime_bytes;
	ret = finish_free(&space, fs_walk_free(fs, add_free, &space, err));
	if (ret == 0 && strcmp(result->fs, "xfs") == 0)
		ret = geometry_of_source(&result->geometry, src, err);
	if (*fs->doubt)
		doubt(result, fs->doubt);
	fs_close(fs);
	return ret;
}

static int measure_source(struct result *result, struct block_source *src, struct error *err)
{
	struct device_usage usage = { .use = DEVICE_UNUSED };

	if (src->device)
		tree_view_usage(src->device, &usage);
	if (usage.use == DEVICE_HELD)
		return error_set(err, EBUSY,
				 "%s: %s, so its maps may be stale; name its mount point, or wait",
				 src->name, usage.text);
	if (usage.use == DEVICE_MOUNTED_READ_WRITE)
		return ask_kernel(result, usage.mount_point, err) ?
			       error_wrap(err, "%s: is mounted", src->name) :
			       0;
	return read_maps(result, src, err);
}

/* Whatever is mounted from its disk may be this partition, or any other. */
static int measure_slice(struct result *result, struct image *image, struct error *err)
{
	const struct device *disk = image_whole_source(image)->device;
	struct device_usage usage = { .use = DEVICE_UNUSED };

	if (disk)
		device_usage_settled(disk, &usage);
	if (usage.use >= DEVICE_HELD)
		return error_set(err, EBUSY,
				 "%s: %s, so its maps may be stale; name its mount point, or wait",
				 disk->path, usage.text);
	return read_maps(result, image_source(image), err);
}

static int measure_image(struct result *result, struct image *image, struct error *err)
{
	const struct disk_table *table = image_partitions(image, NULL);
	const char *doubt = image_table_warning(image);

	if (table && table->count)
		return error_set(err, ENOTSUP, "%s%s; add --partition, and choose from %s",
				 doubt ? doubt : image_facts(image)->name,
				 doubt ? "" : ": is a partitioned disk",
				 disk_table_numbers(table, UINT64_MAX).text);
	if (image_partition(image) && doubt)
		result_warn(result, "%s", doubt);
	return image_partition(image) ? measure_slice(result, image, err) :
					measure_source(result, image_source(image), err);
}

static int measure_free(struct result *result, const char *target, struct error *err)
{
	struct image *image = NULL;
	struct stat st;
	bool failed;

	if (!result->partition && stat(target, &st) == 0 && S_ISDIR(st.st_mode))
		return ask_kernel(result, target, err);
	failed = tree_view_open_target(&image, target, result->partition, err) ||
		 measure_image(result, image, err);
	image_close(image);
	return failed ? -1 : 0;
}

static void add_warning(void *result, const char *text)
{
	result_warn(result, "%s", text);
}

static int measure_files(struct result *result, const char *target, size_t max_worst,
			 const struct cli *cli, struct error *err)
{
	struct tree_view view;
	struct meter meter;
	const struct view_request request = {
		.partition = result->partition,
		.progress = meter_start(&meter, cli, "unpacking", NULL),
	};
	int ret = tree_view_open(&view, target, &request, err);

	meter_finish(&meter);
	if (ret)
		return -1;
	snprintf(result->view, sizeof(result->view), "%s", view_kind_names[view.kind]);
	if (*view.fallback)
		cli_note(cli, "%s: %s", target, view.fallback);
	if (*view.doubt)
		doubt(result, view.doubt);
	ret = scan_files(&result->files, view.path, max_worst,
			 meter_start(&meter, cli, "mapping", "files"), err);
	meter_finish(&meter);
	if (ret && view.mount.path)
		error_wrap(err, "%s", target);
	if (tree_view_check(&view, err))
		ret = -1;
	tree_view_close(&view);
	result->has_files = ret == 0;
	file_summary_warn(&result->files, add_warning, result);
	return ret;
}

int measure(struct result *result, const char *target, const struct measure_options *options,
	    const struct cli *cli, struct error *err)
{
	const bool with_files = options->files || cli_given(cli, "worst");

	result->partition = (uint32_t)options->partition;
	if (measure_free(result, target, err)) {
		/* A kernel that keeps a mount's free space to itself may still map its files. */
		if (!with_files || !*result->fs || (err->code != ENOTSUP && err->code != EPERM))
			return -1;
		result_warn(result, "no free-space figures: %s", err->text);
	}
	return with_files ? measure_files(result, target, options->max_worst, cli, err) : 0;
}
