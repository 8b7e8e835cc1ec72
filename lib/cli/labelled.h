/* Operands of the form [LABEL=]PATH. */
#ifndef LIB_CLI_LABELLED_H
#define LIB_CLI_LABELLED_H

#include <stddef.h>

/*
 * Where the path starts in @operand; any label ends just before that. A path may hold an = too, so
 * a label is split off only where what follows it exists, or is "-".
 */
const char *labelled_path(const char *operand);

/* The length of @path without the suffixes that only tell its kind, such as .img.zst. */
size_t labelled_stem_length(const char *path);

#endif
