/* The source that works anywhere: what was written is whatever differs from the image. */
#include <stdlib.h>

#include "rollback/live/source.h"

struct scan {
	struct tracer tracer;
	const struct baseline *baseline;
};

static int scan_open(struct tracer **out, const struct trace_request *request, struct error *err)
{
	struct scan *scan = malloc(sizeof(*scan));

	if (!scan)
		return error_no_memory(err);
	*scan = (struct scan){ { &scan_source }, request->baseline };
	*out = &scan->tracer;
	return 0;
}

static int scan_start(struct tracer *tracer, struct error *err)
{
	(void)tracer;
	(void)err;
	return 0;
}

static void scan_stop(struct tracer *tracer, struct dirty_set *dirty)
{
	const struct scan *scan = container_of(tracer, struct scan, tracer);
	struct error err;

	if (!scan->baseline)
		dirty_doubt(dirty, "the device was not traced");
	else if (baseline_scan(scan->baseline, dirty, &err))
		dirty_doubt(dirty, "%s", err.text);
}

static void scan_close(struct tracer *tracer)
{
	free(container_of(tracer, struct scan, tracer));
}

const struct dirty_source scan_source = {
	.name = "scan",
	.open = scan_open,
	.start = scan_start,
	.stop = scan_stop,
	.close = scan_close,
};
