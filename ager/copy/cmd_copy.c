/* ager copy */
#include "ager/copy/command.h"
#include "ager/copy/tree.h"
#include "ager/target/paths.h"
#include "lib/base/clock.h"
#include "lib/cli/meter.h"
#include "lib/cli/output.h"
#include "lib/dev/mount_info.h"
#include "lib/image/image.h"
#include "lib/text/document.h"
#include "lib/text/units.h"
#include "lib/tree/view.h"

struct copy {
	struct cli *cli;
	const char *source;
	struct target_args args;
	struct mount_info source_mount;
	struct tree_view view;
	struct tree_size size;
	struct target *target;
	double fullness, seconds;
};

static bool is_directory(const char *path)
{
	struct stat st;

	return stat(path, &st) == 0 && S_ISDIR(st.st_mode);
}

static int find_image_size(const char *path, uint64_t *size_bytes, struct error *err)
{
	struct image *image;

	if (image_open(&image, path, err))
		return -1;
	*size_bytes = image_source(image)->size_bytes;
	image_close(image);
	return 0;
}

/* A baseline differs from its source in nothing but its history. */
static int open_source(struct copy *copy, struct error *err)
{
	struct target_args *args = &copy->args;
	const char *written = args->output ? args->output : args->device;
	const bool is_image = !is_directory(copy->source);
	struct meter meter;
	int ret;

	if (written && paths_are_same(copy->source, written))
		return error_set(err, EINVAL, "%s: is both the source and the target", written);
	ret = tree_view_open(&copy->view, copy->source,
			     meter_start(&meter, copy->cli, "unpacking", NULL), err);
	meter_finish(&meter);
	if (ret || !is_image)
		return ret;
	if (*copy->view.doubt)
		cli_warn(copy->cli, "%s: %s", copy->source, copy->view.doubt);
	if (args->output && !args->size_bytes &&
	    find_image_size(copy->source, &args->size_bytes, err))
		return -1;
	if (args->dir || args->fs)
		return 0;
	args->fs = copy->source_mount.type;
	return mount_info_of(&copy->source_mount, copy->view.path, err);
}

static int make_target(struct copy *copy, struct error *err)
{
	const struct tree_size *size = &copy->size;
	const struct target_needs needs = { size->nr_inodes, size->used_bytes, size->written_bytes,
					    0, SHED_NOTHING };
	struct format *format;

	if (target_open(&copy->target, &copy->args, TARGET_NEW, err))
		return -1;
	format = &copy->target->format;
	format->nr_inodes = size->nr_inodes;
	format->mixed =
		!copy->args.dir && !copy->args.mkfs_options &&
		space_needs_mixed(format, (double)size->used_bytes / (double)format->size_bytes);
	if (format->mixed)
		cli_warn(copy->cli,
			 "a Btrfs of this size holds the files only if made with --mixed");
	if (target_create(copy->target, &needs, err))
		return -1;
	if (*copy->target->notice)
		cli_note(copy->cli, "%s", copy->target->notice);
	return 0;
}

static int copy_files(struct copy *copy, struct error *err)
{
	const double start_seconds = clock_seconds();
	struct meter meter;
	const int ret = tree_copy(copy->view.path, &copy->size, copy->target,
				  meter_start(&meter, copy->cli, "copying", NULL), err);

	meter_finish(&meter);
	if (ret && err->code == ENOSPC)
		return error_set(err, ENOSPC, "%s: %s is too small for the %s in %s files of %s",
				 copy->target->name,
				 format_size(copy->target->format.size_bytes).text,
				 format_size(copy->size.used_bytes).text,
				 format_count(copy->size.nr_files).text, copy->source);
	if (ret || target_settled_fullness(copy->target, &copy->fullness, err))
		return -1;
	copy->seconds = clock_seconds() - start_seconds;
	return 0;
}

static void put_provenance(struct json_object *json, const struct copy *copy)
{
	json_put_string(json, "workload", "copy");
	json_put_string(json, "mkfs", copy->target->mkfs_line);
	json_put_u64(json, "files", copy->size.nr_files);
	json_put_double(json, "fullness", copy->fullness);
}

static int save_target(const struct copy *copy, struct error *err)
{
	struct json_object *provenance = json_object_new_object();
	struct meter meter;
	int ret;

	put_provenance(provenance, copy);
	ret = target_finish(copy->target, provenance,
			    meter_start(&meter, copy->cli, "saving", NULL), err);
	meter_finish(&meter);
	json_object_put(provenance);
	return ret;
}

static void print_result(const struct copy *copy)
{
	const struct target *target = copy->target;
	const char *name = copy->args.dir ? target->root : target->name;
	struct json_object *doc;

	if (!copy->cli->json) {
		cli_print_field("target", "%s (%s, %s)", name, target->format.type,
				format_size(target->format.size_bytes).text);
		cli_print_field("files", "%s in %s folders, holding %s",
				format_count(copy->size.nr_files).text,
				format_count(copy->size.nr_folders).text,
				format_size(copy->size.bytes).text);
		cli_print_field("time", "%s", format_duration(copy->seconds).text);
		cli_print_field("fullness", "%.1f%%", 100 * copy->fullness);
		return;
	}
	doc = document_new("agekit-ager-copy", 1);
	json_put_string(doc, "source", copy->source);
	json_put_string(doc, "target", name);
	json_put_string(doc, "fs", target->format.type);
	json_put_u64(doc, "size", target->format.size_bytes);
	put_provenance(doc, copy);
	json_put_u64(doc, "folders", copy->size.nr_folders);
	json_put_u64(doc, "bytes", copy->size.bytes);
	json_put_double(doc, "seconds", copy->seconds);
	cli_print_json(copy->cli, doc);
}

static int run(struct cli *cli, const void *raw_args)
{
	struct copy copy = { .cli = cli,
			     .source = cli->operands[0],
			     .args = *(const struct target_args *)raw_args };
	struct target_args checked = copy.args;
	struct error err;
	int status = STATUS_DONE;

	/* An image lends its size, which is not known yet. */
	if (checked.output && !checked.size_bytes && !is_directory(copy.source))
		checked.size_bytes = MIB;
	if (target_check_args(&checked, &err))
		return cli_usage_error(cli, "%s", err.text);
	if (checked.dir && checked.size_bytes)
		return cli_usage_error(cli, "a copy into --dir takes no --size");
	if (open_source(&copy, &err) || tree_measure(copy.view.path, &copy.size, &err) ||
	    make_target(&copy, &err) || copy_files(&copy, &err) || save_target(&copy, &err))
		status = cli_fail(cli, &err);
	else
		print_result(&copy);
	target_close(copy.target);
	tree_view_close(&copy.view);
	return status;
}

const struct cli_command copy_command = {
	.name = "copy",
	.synopsis = "SOURCE (-o FILE | --device DEV | --dir DIR)",
	.summary = "write the same files to a fresh file system: the unaged baseline",
	.details =
		"SOURCE is a directory, a device, or a raw or stored image, and is only read. Its files are written one after another, folder by folder, with their contents, holes, unwritten ranges, links, modes, owners and mtimes; extended attributes are left out.\n"
		"The new file system has the size and type of a device or image, unless they are given; repeat any --mkfs-options that it was made with. A directory needs --size.",
	.examples = "sudo ager copy aged.img.zst -o unaged.img.zst\n"
		    "sudo ager copy /srv/data --fs xfs --size 8G -o fresh.img",
	.options = target_options,
	.args_bytes = sizeof(struct target_args),
	.min_operands = 1,
	.max_operands = 1,
	.run = run,
};
