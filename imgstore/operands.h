/* The images and streams that a command line names. */
#ifndef IMGSTORE_OPERANDS_H
#define IMGSTORE_OPERANDS_H

#include "lib/cli/output.h"
#include "lib/image/apply/restore.h"
#include "lib/image/fit.h"

/* The options of every command that reads or writes a whole image. */
struct thread_args {
	uint64_t nr_threads;
};
extern const struct cli_option thread_options[];

static inline bool is_standard_stream(const char *path)
{
	return strcmp(path, "-") == 0;
}

/*
 * Opens any image or pipe, or its @partition unless that is 0. Unless @raw (--raw), what is not
 * stored must hold something known. A raw one that is known to be cut short is refused.
 */
int open_image(struct image **out, const char *path, bool raw, uint64_t partition,
	       enum gap_policy gaps, struct error *err);

/* Tells how @image was fitted to @dev, if there is anything to tell. */
void note_fit(const struct cli *cli, const struct image *image, const struct device *dev);

/* The same as keys of a JSON result. */
void put_fit(struct json_object *doc, const struct image *image);

/* Warns if @image is cut short, or its partition was found by a table in doubt. */
void warn_of_length(const struct cli *cli, struct image *image);

/* Warns if the raw file at @path has a name that promises another format. */
void warn_of_name(const struct cli *cli, const char *path);

/* Whether @image is one for sure, and not just any file. */
bool is_known_image(const struct image *image);

/* @path, or "-" if it is another name for standard output, where no summary may then go. */
const char *output_name(const char *path);

/* Returns STATUS_DONE unless @target is "-", and standard output is no place for an image. */
int check_standard_output(const struct cli *cli, const char *target);

/* The result in a line: on standard output, unless the image went to a stream. */
void print_outcome(const struct cli *cli, bool to_stream, const char *fmt, ...) PRINTF_LIKE(3, 4);

#endif
