/* ager copy */
#include "ager/copy/command.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

#include "ager/copy/inlining.h"
#include "ager/copy/origin.h"
#include "ager/copy/tree.h"
#include "ager/target/hollow.h"
#include "ager/target/likeness.h"
#include "lib/base/clock.h"
#include "lib/cli/meter.h"
#include "lib/cli/output.h"
#include "lib/text/document.h"
#include "lib/text/units.h"

enum copy_data {
	COPY_ALL,
	COPY_HOLLOW,
};

static const char *const data_names[] = { "all", "hollow", NULL };

struct copy_args {
	struct target_args target;
	uint64_t partition;
	enum copy_data data;
};

#define FIELD(name) offsetof(struct copy_args, name)

static const struct cli_option copy_options[] = {
	{ "ramdisk", CLI_GROUP, FIELD(target), .group = ramdisk_options },
	{ "device", CLI_STRING, FIELD(target.device), "DEV",
	  .help = "format DEV, and write the files there", .role = PATH_TARGET },
	{ "dir", CLI_STRING, FIELD(target.dir), "DIR",
	  .help = "write the files into a mounted file system", .role = PATH_FILLED },
	{ "partition", CLI_COUNT, FIELD(partition), "N", .min = 1, .max = UINT32_MAX,
	  .help = "of a SOURCE that is a whole disk or its image, copy partition N" },
	{ "data", CLI_CHOICE, FIELD(data), .choices = data_names,
	  .help = "all copies the contents; hollow makes reads reach the device, but neither reads nor stores any contents, and is the default for a hollow image" },
	{ 0 },
};

struct copy {
	struct cli *cli;
	struct target_args args;
	bool is_hollow;
	bool kept_zeros; /* the stored image could not list the hollow files as gaps */
	struct origin origin;
	struct tree_size size;
	struct target *target;
	struct json_object *differences; /* of the formats; NULL if they could not be compared */
	bool compares_inlining;
	struct inlining inlining; /* of the source */
	char *mount_options;	  /* if we add to the user's */
	struct losses losses;
	double fullness; /* NAN if it could not be measured */
	double seconds;
};

static int open_source(struct copy *copy, struct error *err)
{
	if (tree_view_add_target(copy->cli->paths, "SOURCE", copy->origin.name,
				 copy->origin.partition, err) ||
	    origin_open(&copy->origin, &copy->args, copy->cli, err))
		return -1;
	if (copy->origin.is_hollow && !cli_given(copy->cli, "data")) {
		cli_note(copy->cli, "%s is hollow, and so is its copy", copy->origin.name);
		copy->is_hollow = true;
	}
	if (tree_measure(copy->origin.view.path, &copy->size, err))
		return -1;
	if (copy->is_hollow)
		copy->size.compression_saves_bytes = 0;
	return 0;
}

static void choose_format(struct copy *copy, uint64_t used_bytes)
{
	struct recipe *model = &copy->origin.recipe;
	struct format *format = &copy->target->format;

	if (!copy->origin.is_whole || copy->args.dir || copy->args.mkfs_options)
		recipe_waive(model, TRAIT_LABEL);
	format->nr_inodes = copy->size.nr_inodes;
	/* What the source held, its like holds, whatever the model of space says. */
	if (target_take_after(copy->target, model) &&
	    (format->size_bytes >= model->size_bytes || recipe_has(model, "mixed mode")))
		return;
	format->mixed = !copy->args.dir && !copy->args.mkfs_options &&
			space_needs_mixed(format, (double)used_bytes / (double)format->size_bytes);
	if (format->mixed)
		cli_warn(copy->cli,
			 "a Btrfs of this size holds the files only if made with --mixed");
}

/* A folder that is copied into a folder makes no claim about formats. */
static void compare_formats(struct copy *copy)
{
	const struct origin *origin = &copy->origin;
	struct error why = origin->no_recipe;

	if (!origin->is_whole && (copy->args.dir || !recipe_knows(origin->mount.type)))
		return;
	copy->differences = json_object_new_array();
	if (*origin->recipe.type &&
	    target_compare_format(copy->target, &origin->recipe, origin->name, copy->cli,
				  copy->differences, &why) == 0)
		return;
	json_object_put(copy->differences);
	copy->differences = NULL;
	cli_warn(copy->cli, "%s may be formatted otherwise than %s: %s", copy->target->name,
		 origin->name, why.text);
}

/* Btrfs stores a small file inline by a mount option, which the file system does not record. */
static int follow_inlining(struct copy *copy, struct error *err)
{
	const struct origin *origin = &copy->origin;
	const char *type = copy->target->format.type, *asked = copy->args.mount_options;
	const bool is_btrfs = strcmp(type, "btrfs") == 0;

	copy->compares_inlining = strcmp(type, origin->mount.type) == 0 &&
				  (is_btrfs || strcmp(type, "f2fs") == 0 ||
				   recipe_has(&origin->recipe, "inline_data"));
	if (!copy->compares_inlining)
		return 0;
	if (inlining_survey(&copy->inlining, origin->view.path, err))
		return -1;
	if (!is_btrfs || copy->inlining.max_inline_bytes == INLINING_BTRFS_DEFAULT_BYTES)
		return 0;
	if (asprintf(&copy->mount_options, "max_inline=%" PRIu32 ",%s",
		     copy->inlining.max_inline_bytes, asked ? asked : "") < 0) {
		copy->mount_options = NULL;
		return error_no_memory(err);
	}
	copy->target->args.mount_options = copy->mount_options;
	return 0;
}

static void compare_inlining(struct copy *copy)
{
	const struct target *target = copy->target;
	const uint64_t nr_wanted = copy->inlining.nr_inline;
	struct json_object *item;
	struct inlining made;
	struct error err;

	if (!copy->compares_inlining || !copy->differences || target->root_fd < 0)
		return;
	if (inlining_survey(&made, target->root, &err)) {
		cli_warn(copy->cli, "%s may store its small files otherwise than %s: %s",
			 target->name, copy->origin.name, err.text);
		return;
	}
	if (made.nr_inline == nr_wanted)
		return;
	item = json_put_object(copy->differences, NULL);
	json_put_string(item, "what", "inline files");
	json_put_format(item, "source", "%" PRIu64, nr_wanted);
	json_put_format(item, "copy", "%" PRIu64, made.nr_inline);
	cli_warn(
		copy->cli,
		"%s stores %s files inline, and %s %s; an inline file is read with no seek to a block of its own",
		target->name, format_count(made.nr_inline).text, copy->origin.name,
		format_count(nr_wanted).text);
}

static int make_target(struct copy *copy, struct error *err)
{
	struct target_needs needs = { .nr_inodes = copy->size.nr_inodes };

	if (target_open(&copy->target, &copy->args, TARGET_NEW, err) ||
	    (copy->is_hollow && hollow_check(copy->target, err)) || follow_inlining(copy, err))
		return -1;
	needs.used_bytes = tree_size_on(&copy->size, copy->target->format.type);
	needs.written_bytes =
		needs.used_bytes - min_u64(needs.used_bytes, copy->size.unwritten_bytes);
	if (copy->is_hollow) {
		needs.written_bytes = hollow_held_bytes(copy->target, needs.used_bytes);
		copy->target->contents = CONTENTS_ZEROS;
	}
	choose_format(copy, needs.used_bytes);
	if (target_create(copy->target, &needs, err))
		return -1;
	if (*copy->target->notice)
		cli_note(copy->cli, "%s", copy->target->notice);
	compare_formats(copy);
	return 0;
}

static int tend(void *target, struct error *err)
{
	return target_tend(target, err);
}

static int copy_files(struct copy *copy, struct error *err)
{
	const struct origin *origin = &copy->origin;
	const double start_seconds = clock_seconds();
	struct target *target = copy->target;
	struct meter meter;
	const struct tree_copy_options options = {
		.name = target->name,
		.owns_file_system = !copy->args.dir,
		.losses = &copy->losses,
		.hollow = copy->is_hollow ? target : NULL,
		.progress = meter_start(&meter, copy->cli, "copying", NULL),
		.total_bytes = copy->size.bytes,
		.tend = tend,
		.ctx = target,
	};
	const int ret = tree_copy(origin->view.path, target->root, &options, err);

	meter_finish(&meter);
	if (origin->is_whole &&
	    (recipe_has(&origin->recipe, "quota") || recipe_has(&origin->recipe, "squota")))
		losses_add(&copy->losses, "any limits of quotas", "", 0, 0);
	if (origin->is_folder && origin->is_whole && origin->mount.is_subvolume)
		losses_add(&copy->losses, "subvolumes outside the mounted one", "", 0, 0);
	losses_warn(&copy->losses, copy->cli);
	if (ret && err->code == ENOSPC)
		return error_set(err, ENOSPC, "%s: %s is too small for the %s in %s files of %s",
				 target->name, format_size(target->format.size_bytes).text,
				 format_size(tree_size_on(&copy->size, target->format.type)).text,
				 format_count(copy->size.nr_files).text, origin->name);
	if (ret || (copy->is_hollow && hollow_files(target, copy->cli, err)) ||
	    target_commit(target, true, err))
		return -1;
	/* The copy is whole, and matters more than what follows. */
	copy->fullness = NAN;
	if (target_settled_fullness(target, &copy->fullness, err))
		cli_warn(copy->cli, "the result lacks the fullness: %s", err->text);
	copy->seconds = clock_seconds() - start_seconds;
	compare_inlining(copy);
	return 0;
}

static const char *contents_of(const struct tree_size *size)
{
	if (size->unwritten_bytes > size->used_bytes / 2)
		return "unwritten";
	return size->unwritten_bytes > size->used_bytes / 100 ? "mixed" : "written";
}

static void put_provenance(struct json_object *json, const struct copy *copy)
{
	json_put_string(json, "workload", "copy");
	if (copy->is_hollow)
		json_put_string(json, "data", data_names[COPY_HOLLOW]);
	json_put_string(json, "mkfs", copy->target->mkfs_line);
	json_put_string(json, "mkfs_version", copy->target->mkfs_version);
	json_put_string(json, "contents",
			!copy->is_hollow ? contents_of(&copy->size) :
			target_is_stored(copy->target) && !copy->kept_zeros ? "hollow" :
									      "zeros");
	json_put_u64(json, "files", copy->size.nr_files);
	json_put_double(json, "fullness", copy->fullness);
	json_put(json, "format_differences", json_object_get(copy->differences));
}

static int save_target(struct copy *copy, struct error *err)
{
	struct json_object *provenance = json_object_new_object();
	struct meter meter;
	int ret;

	put_provenance(provenance, copy);
	losses_put(provenance, &copy->losses, false);
	ret = target_finish(copy->target, provenance,
			    meter_start(&meter, copy->cli, "saving", NULL), err);
	meter_finish(&meter);
	json_object_put(provenance);
	copy->kept_zeros = *copy->target->notice;
	if (copy->kept_zeros)
		cli_warn(copy->cli, "%s", copy->target->notice);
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
		if (!isnan(copy->fullness))
			cli_print_field("fullness", "%.1f%%", 100 * copy->fullness);
		for (size_t i = 0; i < copy->losses.nr_kinds; i++)
			cli_print_field(i ? "" : "not kept", "%s", copy->losses.kinds[i].what);
		return;
	}
	doc = document_new("agekit-ager-copy", 1);
	json_put_string(doc, "source", copy->origin.name);
	json_put(doc, "partition",
		 copy->origin.partition ? json_object_new_uint64(copy->origin.partition) : NULL);
	json_put_string(doc, "view", view_kind_names[copy->origin.view.kind]);
	json_put_string(doc, "target", name);
	json_put_string(doc, "fs", target->format.type);
	json_put_u64(doc, "size", target->format.size_bytes);
	put_provenance(doc, copy);
	losses_put(doc, &copy->losses, true);
	json_put_u64(doc, "folders", copy->size.nr_folders);
	json_put_u64(doc, "bytes", copy->size.bytes);
	json_put_double(doc, "seconds", copy->seconds);
	cli_print_json(copy->cli, doc);
}

static int check_args(struct cli *cli, const void *raw_args, struct error *err)
{
	const struct copy_args *args = raw_args;
	struct target_args target = args->target;
	struct origin origin;

	origin_examine(&origin, cli->operands[0], (uint32_t)args->partition);
	/* The source lends its size, which for an image is not known yet. */
	if (target.output && !target.size_bytes && (!origin.is_folder || origin.size_bytes))
		target.size_bytes = MIB;
	if (target_check_args(&target, err))
		return -1;
	if (target.dir && target.size_bytes)
		return error_set(err, EINVAL, "a copy into --dir takes no --size");
	return 0;
}

static int run(struct cli *cli, const void *raw_args)
{
	const struct copy_args *args = raw_args;
	struct copy copy = { .cli = cli,
			     .args = args->target,
			     .is_hollow = args->data == COPY_HOLLOW };
	struct error err;
	int status = STATUS_DONE;
	bool failed;

	origin_examine(&copy.origin, cli->operands[0], (uint32_t)args->partition);
	failed = open_source(&copy, &err) || make_target(&copy, &err) || copy_files(&copy, &err);
	if (tree_view_check(&copy.origin.view, &err) || failed || save_target(&copy, &err))
		status = cli_fail(cli, &err);
	else
		print_result(&copy);
	target_close(copy.target);
	origin_close(&copy.origin);
	json_object_put(copy.differences);
	free(copy.mount_options);
	return status;
}

const struct cli_command copy_command = {
	.name = "copy",
	.synopsis = "SOURCE (-o FILE | --device DEV | --dir DIR)",
	.summary = "write the same files to a fresh file system: the unaged baseline",
	.details =
		"SOURCE is a directory, a device, or a raw or stored image, and is only read. Its files are written one after another, folder by folder, with their holes, unwritten ranges, links, reflinks, compression, owners, modes, times, extended attributes, ACLs, inode flags and Btrfs subvolumes. What cannot be kept is named.\n"
		"The new file system has the size, type, label and mkfs features of the source. --size, --fs and --mkfs-options choose others, and each difference is named. A directory that is not the top of ext2/3/4, XFS, Btrfs or F2FS needs --size.",
	.examples = "sudo ager copy aged.img.zst -o unaged.img.zst\n"
		    "sudo ager copy --partition 2 disk.img.zst -o unaged.img.zst\n"
		    "sudo ager copy /srv/data --fs xfs --size 8G -o fresh.img",
	.options = copy_options,
	.args_bytes = sizeof(struct copy_args),
	.min_operands = 1,
	.max_operands = 1,
	.operands = { { "SOURCE", PATH_BY_COMMAND } },
	.check = check_args,
	.run = run,
};
