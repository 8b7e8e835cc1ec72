/* Choosing a dirty source, as --tracer says. */
#ifndef ROLLBACK_LIVE_CHOOSE_H
#define ROLLBACK_LIVE_CHOOSE_H

#include "rollback/live/source.h"

/* All zeros gives the defaults. */
struct tracer_args {
	uint32_t choice;
	uint64_t buffer_bytes;
};

extern const struct cli_option tracer_options[];

/* Opens the source that was asked for; for auto, the first that works, saying which and why. */
int tracer_open(struct tracer **out, const struct cli *cli, const struct tracer_args *args,
		const struct device *dev, const struct baseline *baseline, struct error *err);

/* @tracer may be NULL. */
void tracer_close(struct tracer *tracer);

#endif
