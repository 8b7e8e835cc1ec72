/* imgstore mount IMAGE DIR */
#include "imgstore/commands.h"
#include "lib/cli/meter.h"
#include "lib/text/document.h"
#include "lib/tree/view.h"

struct mount_args {
	uint64_t partition;
};

static const struct cli_option options[] = {
	{ "partition", CLI_COUNT, offsetof(struct mount_args, partition), "N",
	  "IMAGE is of a whole disk: mount its partition N", .min = 1, .max = UINT32_MAX },
	{ 0 },
};

static void report(struct cli *cli, const struct mount_args *args, const struct tree_view *view)
{
	const char *image = cli->operands[0], *folder = cli->operands[1];
	struct json_object *doc;

	if (*view->fallback)
		cli_warn(cli, "%s: %s", image, view->fallback);
	if (*view->warning)
		cli_warn(cli, "%s", view->warning);
	if (*view->doubt)
		cli_warn(cli, "%s: the files may be out of date: %s", image, view->doubt);
	if (!cli->json) {
		cli_print_field("image", "%s", image);
		cli_print_field("mounted on", "%s, read-only, until umount", folder);
		cli_print_field("way", "%s", view_kind_names[view->kind]);
		return;
	}
	doc = document_new("agekit-imgstore-mount", 1);
	json_put_string(doc, "image", image);
	json_put(doc, "partition",
		 args->partition ? json_object_new_uint64(args->partition) : NULL);
	json_put_string(doc, "mount", view->path);
	json_put_string(doc, "device", view->loop.path);
	json_put_string(doc, "view", view_kind_names[view->kind]);
	json_put_string(doc, "fallback", *view->fallback ? view->fallback : NULL);
	json_put_string(doc, "doubt", *view->doubt ? view->doubt : NULL);
	cli_print_json(cli, doc);
}

static int run_mount(struct cli *cli, const void *raw_args)
{
	const struct mount_args *args = raw_args;
	struct tree_view view;
	struct meter meter;
	struct error err;
	const struct view_request request = {
		.folder = cli->operands[1],
		.partition = (uint32_t)args->partition,
		.progress = meter_start(&meter, cli, "unpacking", NULL),
	};
	const int ret = tree_view_open(&view, cli->operands[0], &request, &err);

	meter_finish(&meter);
	if (ret)
		return cli_fail(cli, &err);
	report(cli, args, &view);
	/* Whoever is told of a failure does not unmount. */
	if (cli_flush(cli) != STATUS_DONE) {
		tree_view_close(&view);
		return STATUS_FAILED;
	}
	tree_view_leave(&view);
	return STATUS_DONE;
}

const struct cli_command mount_command = {
	.name = "mount",
	.synopsis = "IMAGE DIR",
	.summary = "show an image's files, read-only, without unpacking it",
	.details =
		"Mounts the file system in a stored or raw IMAGE on DIR, which is made if it is"
		" missing, and returns. umount DIR ends it, and leaves no process or loop device."
		" It needs root.\n"
		"A stored image is decompressed as it is read, by way of FUSE; a damaged part gives"
		" I/O errors. Where there is no FUSE, a warning says so, and the image is unpacked"
		" to a file without a name in $TMPDIR or /var/tmp. No journal is replayed.",
	.examples = "imgstore mount aged.img.zst mnt && du -sh mnt && umount mnt\n"
		    "imgstore mount --partition 2 disk.img.zst mnt",
	.options = options,
	.args_bytes = sizeof(struct mount_args),
	.min_operands = 2,
	.max_operands = 2,
	.run = run_mount,
};
