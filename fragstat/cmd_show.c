/* fragstat show: one file system's fragmentation. */
#include <inttypes.h>

#include "fragstat/commands.h"
#include "fragstat/tables.h"
#include "lib/cli/output.h"

static void print_figures(const struct result *result, enum subject subject)
{
	const struct figures figures = subject_figures(result, subject);

	for (const struct figure *figure = figures.items; figure < figures.items + figures.count;
	     figure++)
		cli_print_field(figure->title, "%s",
				format_quantity(figure->value, figure->unit).text);
}

static void print_file_kinds(const struct file_summary *files)
{
	if (files->empty)
		cli_print_field("empty", "%s", format_count(files->empty).text);
	if (files->unmeasured)
		cli_print_field("not measured", "%s", format_count(files->unmeasured).text);
	if (files->compressed)
		cli_print_field("compressed", "%s", format_count(files->compressed).text);
	if (files->inline_files)
		cli_print_field("inline", "%s", format_count(files->inline_files).text);
	if (files->unwritten_bytes)
		cli_print_field("unwritten", "%s", format_size(files->unwritten_bytes).text);
}

static int print_subject(const struct input *input, enum subject subject, struct error *err)
{
	const struct result *result = &input->result;
	struct sheet bins = { 0 }, worst = { 0 };
	int ret;

	putchar('\n');
	print_figures(result, subject);
	table_add_bins(&bins, NULL, result, subject);
	if (subject == SUBJECT_FILES) {
		print_file_kinds(&result->files);
		table_add_worst(&worst, NULL, &result->files);
	}
	ret = sheet_print(&bins, err) ? -1 : sheet_print(&worst, err);
	sheet_free(&bins);
	sheet_free(&worst);
	return ret;
}

static int print_text(const struct input *input, struct error *err)
{
	const struct result *result = &input->result;

	cli_print_field("target", "%s", input->path);
	if (result->partition)
		cli_print_field("partition", "%" PRIu32, result->partition);
	if (result->block_bytes)
		cli_print_field("file system", "%s, %s in blocks of %s", result->fs,
				result->size_bytes ? format_size(result->size_bytes).text :
						     "of unknown size,",
				format_size(result->block_bytes).text);
	if (result->stated_free_bytes)
		cli_print_field("stated as free", "%s",
				format_size(result->stated_free_bytes).text);
	if (result->realtime_bytes)
		cli_print_field("realtime", "%s more", format_size(result->realtime_bytes).text);
	for (enum subject subject = 0; subject < NR_SUBJECTS; subject++)
		if (subject_histogram(result, subject) && print_subject(input, subject, err))
			return -1;
	return 0;
}

static int print_csv(const struct result *result, struct error *err)
{
	struct sheet bins = { 0 };
	int ret;

	for (enum subject subject = 0; subject < NR_SUBJECTS; subject++)
		table_add_bins(&bins, NULL, result, subject);
	ret = sheet_write_csv(&bins, stdout, err);
	sheet_free(&bins);
	return ret;
}

static int print_show(struct cli *cli, const struct inputs *inputs, bool csv, struct error *err)
{
	const struct input *input = inputs->first;

	if (!cli->json)
		return csv ? print_csv(&input->result, err) : print_text(input, err);
	cli_print_json(cli, result_to_json(&input->result, input->path));
	return 0;
}

static int run_show(struct cli *cli, const void *args)
{
	return load_and_print(cli, args, print_show);
}

const struct cli_command show_command = {
	.name = "show",
	.synopsis = "TARGET",
	.summary = "show how fragmented the free space and the files are",
	.details =
		"TARGET is a device, a raw image, a stored image, a directory of a mounted file system, a result saved with --json, or text that holds the output of e2freefrag or of XFS's freesp. It is never written to. Free space is read on ext2, ext3, ext4, XFS, Btrfs and F2FS; an image needs no root for that. The files of a Btrfs device or image are those of all its subvolumes. Whatever is left out gets a warning.\n"
		"A row of a histogram counts the extents from its length up to twice that. The layout score is the share of blocks that directly follow their file's previous block; in walk order, each file should also follow the one listed before it.",
	.examples = "fragstat /dev/sdb1\n"
		    "fragstat aged.img.zst\n"
		    "fragstat --partition 2 disk.img.zst\n"
		    "fragstat bug-report.txt\n"
		    "fragstat --files /mnt\n"
		    "fragstat --files --json /mnt > before.json",
	.options = print_option_table,
	.defaults = &print_defaults,
	.args_bytes = sizeof(struct print_args),
	.min_operands = 1,
	.max_operands = 1,
	.run = run_show,
};
