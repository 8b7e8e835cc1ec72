/* A progress line with an ETA, drawn only if standard error is a terminal and without --quiet. */
#ifndef LIB_CLI_METER_H
#define LIB_CLI_METER_H

#include <stdatomic.h>

#include "lib/base/progress.h"
#include "lib/cli/cli.h"

struct meter {
	struct progress progress;
	const char *label;
	const char *unit;
	uint64_t start_ns;
	atomic_uint_fast64_t next_draw_ns;
	uint64_t first_done; /* a resumed job does not start from 0 */
};

/* @unit is what is counted, such as "ops", or NULL for bytes. Returns what to report to, or NULL.
 */
struct progress *meter_start(struct meter *meter, const struct cli *cli, const char *label,
			     const char *unit);

/* Erases the line. */
void meter_finish(struct meter *meter);

#endif
