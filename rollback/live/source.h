/* The dirty source seam: ways to learn which byte ranges of a device are written. */
#ifndef ROLLBACK_LIVE_SOURCE_H
#define ROLLBACK_LIVE_SOURCE_H

#include "rollback/undo/baseline.h"
#include "rollback/dirty/dirty.h"

/* What the pointers lead to must outlive the tracer. */
struct trace_request {
	const struct device *dev;
	const struct baseline *baseline; /* for a scan to compare with, or NULL */
	uint64_t buffer_bytes;		 /* in the kernel, for each processor */
	bool is_automatic;		 /* the source may decline where another would do better */
	bool record_reads;		 /* see passthrough_open() */
};

/* A source that is watching one device. An implementation embeds this. */
struct tracer {
	const struct dirty_source *source;
};

struct dirty_source {
	const char *name;
	/* Fails, saying why, where this source cannot work. */
	int (*open)(struct tracer **out, const struct trace_request *request, struct error *err);
	/* Starts a recording. There may be many, one after another. */
	int (*start)(struct tracer *tracer, struct error *err);
	/* Ends it and fills the empty @dirty, with a doubt unless no write can have been missed. */
	void (*stop)(struct tracer *tracer, struct dirty_set *dirty);
	/*
	 * During a recording: a running count of the whole disk's writes of no data, which only ask
	 * for a flush. NULL where the source cannot tell.
	 */
	int (*count_empty_writes)(struct tracer *tracer, uint64_t *count, struct error *err);
	/* Also ends any recording. */
	void (*close)(struct tracer *tracer);
};

extern const struct dirty_source bpf_source;
extern const struct dirty_source blktrace_source;
extern const struct dirty_source tracefs_source;
extern const struct dirty_source scan_source;

#endif
