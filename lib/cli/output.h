/* What a program says: results on standard output, everything else on standard error. */
#ifndef LIB_CLI_OUTPUT_H
#define LIB_CLI_OUTPUT_H

#include <json.h>

#include "lib/cli/cli.h"

/* A remark that --quiet silences, and a warning that it does not. Neither needs a newline. */
void cli_note(const struct cli *cli, const char *fmt, ...) PRINTF_LIKE(2, 3);
void cli_warn(const struct cli *cli, const char *fmt, ...) PRINTF_LIKE(2, 3);

/*
 * Prints @err and returns STATUS_FAILED. With --json, if there is no result yet, standard output
 * gets {"error": ...}; so print a partial result first.
 */
int cli_fail(struct cli *cli, const struct error *err);

/* Flushes standard output. If any of it was lost, says so and returns STATUS_FAILED. */
int cli_flush(const struct cli *cli);

/* Prints the complaint and points to --help. Returns STATUS_USAGE. */
int cli_usage_error(const struct cli *cli, const char *fmt, ...) PRINTF_LIKE(2, 3);

/* Prints the command's one JSON document, and releases it. */
void cli_print_json(struct cli *cli, struct json_object *doc);

/* Prints one line of a summary, "label   value", with control characters spelled out. */
void cli_print_field(const char *label, const char *fmt, ...) PRINTF_LIKE(2, 3);

/* Prints a sentence or more of a result, wrapped to fit a terminal. */
void cli_print_paragraph(const char *text);

#endif
