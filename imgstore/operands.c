#include <stdarg.h>
#include <stdlib.h>
#include <strings.h>
#include <unistd.h>

#include "imgstore/operands.h"
#include "lib/image/filling.h"
#include "lib/image/length.h"
#include "lib/text/jsonio.h"
#include "lib/text/utf8.h"

const struct cli_option thread_options[] = {
	{ .name = "threads",
	  .kind = CLI_COUNT,
	  .offset = offsetof(struct thread_args, nr_threads),
	  .value = "N",
	  .min = 1,
	  .max = 256,
	  .help = "work on N threads, of which at most 16 are used (default: two for each core)" },
	{ 0 },
};

bool is_known_image(const struct image *image)
{
	return image_is_stored(image) || !probe_is_blank(&image_facts(image)->probe);
}

static int check_known(const struct image *image, struct error *err)
{
	if (is_known_image(image))
		return 0;
	return error_set(err, ENOTSUP,
			 "%s: is not a stored image, and holds no known file system or partition"
			 " table; use --raw if it is a raw image all the same",
			 image_facts(image)->name);
}

int open_image(struct image **out, const char *path, bool raw, uint64_t partition,
	       enum gap_policy gaps, struct error *err)
{
	if (image_open_stream(out, path, err))
		return -1;
	if ((raw || check_known(*out, err) == 0) && image_prepare_gaps(*out, gaps, err) == 0 &&
	    image_choose_partition(*out, (uint32_t)partition, err) == 0 &&
	    image_check_complete(*out, err) == 0)
		return 0;
	image_close(*out);
	*out = NULL;
	return -1;
}

void note_fit(const struct cli *cli, const struct image *image, const struct device *dev)
{
	const struct fit_text fit = image_describe_fit(image, dev);

	if (*fit.text)
		cli_note(cli, "%s", fit.text);
}

void warn_of_length(const struct cli *cli, struct image *image)
{
	if (image_length_warning(image))
		cli_warn(cli, "%s", image_length_warning(image));
}

void warn_of_name(const struct cli *cli, const char *path)
{
	static const struct {
		const char *suffix, *command;
	} formats[] = {
		{ ".qcow2", "qemu-img convert -f raw -O qcow2" },
		{ ".qcow", "qemu-img convert -f raw -O qcow" },
		{ ".vmdk", "qemu-img convert -f raw -O vmdk" },
		{ ".vdi", "qemu-img convert -f raw -O vdi" },
		{ ".vhd", "qemu-img convert -f raw -O vpc" },
		{ ".vhdx", "qemu-img convert -f raw -O vhdx" },
		{ ".zst", "imgstore save" },
		{ ".gz", "gzip" },
		{ ".xz", "xz" },
		{ ".bz2", "bzip2" },
		{ ".lz4", "lz4" },
	};
	const char *suffix = strrchr(path, '.');

	for (size_t i = 0; suffix && i < ARRAY_SIZE(formats); i++)
		if (strcasecmp(suffix, formats[i].suffix) == 0)
			cli_warn(
				cli,
				"%s: holds a raw image, despite its name; to get a %s file, convert it with %s",
				path, suffix, formats[i].command);
}

void put_fit(struct json_object *doc, const struct image *image)
{
	const struct disk_partition *partition = image_partition(image);

	json_put(doc, "partition", partition ? json_object_new_uint64(partition->number) : NULL);
	json_put_u64(doc, "image_size", image_facts(image)->original_bytes);
	json_put_bool(doc, "gpt_moved", image_facts(image)->gpt_is_moved);
}

const char *output_name(const char *path)
{
	return path_is_standard_output(path) ? "-" : path;
}

int check_standard_output(const struct cli *cli, const char *target)
{
	if (!is_standard_stream(target))
		return STATUS_DONE;
	if (cli->json)
		return cli_usage_error(cli, "--json and the image cannot share standard output");
	if (isatty(STDOUT_FILENO))
		return cli_usage_error(
			cli, "standard output is a terminal; redirect it, or name a file");
	return STATUS_DONE;
}

void print_outcome(const struct cli *cli, bool to_stream, const char *fmt, ...)
{
	char text[2 * PATH_MAX];
	va_list args;
	char *clean;

	va_start(args, fmt);
	vsnprintf(text, sizeof(text), fmt, args);
	va_end(args);
	if (to_stream || cli->quiet) {
		cli_note(cli, "%s", text);
		return;
	}
	clean = utf8_clean(text, true);
	puts(clean ? clean : "");
	free(clean);
}
