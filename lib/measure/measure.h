/* Measuring a target: a directory, a device, a raw image or a stored one. Nothing is written. */
#ifndef LIB_MEASURE_MEASURE_H
#define LIB_MEASURE_MEASURE_H

#include "lib/measure/result.h"
#include "lib/cli/cli.h"

#define DEFAULT_WORST_FILES 10

struct measure_options {
	bool files;
	uint64_t max_worst;
	uint64_t partition; /* or 0 */
};

/* --files, --worst and --partition, as a group of options. */
extern const struct cli_option measure_option_table[];

/*
 * Fills an empty @result, which the caller frees in any case. The kernel answers for whatever is
 * mounted, since the maps on its device lag behind.
 */
int measure(struct result *result, const char *target, const struct measure_options *options,
	    const struct cli *cli, struct error *err);

#endif
