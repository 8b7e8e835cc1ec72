/* --metric NAME=REGEX: picking numbers out of a command's output. */
#ifndef ROLLBACK_METRICS_PATTERNS_H
#define ROLLBACK_METRICS_PATTERNS_H

#include "lib/cli/cli.h"
#include "rollback/metrics/search.h"

struct pattern {
	char name[MAX_METRIC_NAME_BYTES + 1];
	struct expression expression;
};

/* All zeros is none. */
struct patterns {
	struct pattern items[CLI_MAX_LIST];
	size_t count;
};

/* Call patterns_free() in any case. */
int patterns_compile(struct patterns *patterns, const struct cli_list *options, struct error *err);
void patterns_free(struct patterns *patterns);

bool patterns_define(const struct patterns *patterns, const char *name);

/*
 * Makes a string of the @length_bytes at @output, which has room for one more. A carriage return
 * ends a line, and a zero byte becomes a blank.
 */
void output_to_text(char *output, size_t length_bytes);

/*
 * Sets each metric, and its unit, by its last match in @out or, if there is none, in @diagnostics.
 * Returns false if a request to stop has cut that short.
 */
bool patterns_apply(struct patterns *patterns, const char *out, const char *diagnostics,
		    struct metrics *metrics);

#endif
