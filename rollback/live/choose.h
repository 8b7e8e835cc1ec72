/* Choosing a dirty source, as --tracer says, and choosing again when it has fallen short. */
#ifndef ROLLBACK_LIVE_CHOOSE_H
#define ROLLBACK_LIVE_CHOOSE_H

#include "rollback/live/source.h"

/* All zeros gives the defaults. */
struct tracer_args {
	uint32_t choice;
	uint64_t buffer_bytes;
};

extern const struct cli_option tracer_options[];

/* All zeros is a closed one. */
struct tracing {
	struct tracer *tracer;
	const struct cli *cli;
	const struct tracer_args *args;
	struct trace_request request;
	size_t source_index;
};

/* Opens the source that was asked for; for auto, the first that works, saying which and why. */
int tracing_open(struct tracing *tracing, const struct cli *cli, const struct tracer_args *args,
		 const struct device *dev, const struct baseline *baseline, struct error *err);

/* Between recordings: applies those @remedies that the options leave open, and says so. */
int tracing_improve(struct tracing *tracing, uint32_t remedies, struct error *err);

void tracing_close(struct tracing *tracing);

#endif
