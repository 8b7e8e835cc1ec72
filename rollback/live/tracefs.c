/* The block layer's trace events, read from a tracefs instance. Kernel lockdown allows these. */
#include <inttypes.h>
#include <stdlib.h>

#include "lib/dev/stack/hardware.h"
#include "rollback/ftrace/events.h"
#include "rollback/live/capture.h"

/* Whatever is no read: a write-zeroes, for one, shows as "N" on older kernels. */
#define WRITES "!(rwbs ~ \"R*\")"

enum {
	FIELD_SECTOR,
	FIELD_NR_SECTORS
};
static const char *const fields[] = { "sector", "nr_sector", NULL };

struct tracefs {
	struct capture capture;
	struct events events;
	struct event_kind queued, refused;
	/* Held while the buffers are drained, which the thread and count_empty_writes() both do. */
	pthread_mutex_t lock;
	uint64_t nr_empty;
	bool has_failed; /* a drain has, and the thread is yet to hear of it */
	struct error failure;
};

static struct tracefs *tracefs_of(struct capture *capture)
{
	return container_of(capture, struct tracefs, capture);
}

static int enable(struct capture *capture, bool on, struct error *err)
{
	return events_enable(&tracefs_of(capture)->events, on, err);
}

static int fold_event(void *ctx, const uint8_t *event, struct error *err)
{
	struct tracefs *self = ctx;

	if (event_is(&self->queued, event)) {
		const uint64_t nr_sectors = event_number(&self->queued, FIELD_NR_SECTORS, event);

		self->nr_empty += !nr_sectors;
		return capture_write(&self->capture,
				     event_number(&self->queued, FIELD_SECTOR, event), nr_sectors,
				     err);
	}
	if (event_is(&self->refused, event))
		sums_refuse(&self->capture.sums, event_number(&self->refused, FIELD_SECTOR, event),
			    event_number(&self->refused, FIELD_NR_SECTORS, event));
	return 0;
}

static int drain(struct capture *capture, bool last, struct error *err)
{
	struct tracefs *self = tracefs_of(capture);
	int ret;

	(void)last;
	pthread_mutex_lock(&self->lock);
	ret = events_drain(&self->events, fold_event, self, err);
	if (self->has_failed) {
		*err = self->failure;
		self->has_failed = false;
		ret = -1;
	}
	pthread_mutex_unlock(&self->lock);
	return ret;
}

static int count_empty_writes(struct tracer *tracer, uint64_t *count, struct error *err)
{
	struct tracefs *self = container_of(tracer, struct tracefs, capture.tracer);
	int ret;

	pthread_mutex_lock(&self->lock);
	ret = events_drain(&self->events, fold_event, self, err);
	if (ret) {
		self->failure = *err;
		self->has_failed = true;
	}
	*count = self->nr_empty;
	pthread_mutex_unlock(&self->lock);
	return ret;
}

static int count_dropped(struct capture *capture, uint64_t *nr_events, struct error *err)
{
	return events_count_dropped(&tracefs_of(capture)->events, nr_events, err);
}

static const struct capture_ops ops = { enable, drain, count_dropped, NULL };

static int select_events(struct tracefs *self, struct error *err)
{
	const dev_t disk = self->capture.placement.disk;
	struct event_filter queued = { 0 }, refused = { 0 };
	struct hardware hardware;

	event_filter_add(&queued, "dev == %" PRIu32 " && " WRITES, devno_to_kernel(disk));
	if (events_select(&self->events, &self->queued, "block/block_bio_queue", fields, &queued,
			  err) ||
	    hardware_of(&hardware, disk, err))
		return -1;
	if (!self->capture.sums.counting.omits_refused)
		return 0;
	/* This event is silent for a write that got as far as a request, so it costs nothing. */
	event_filter_add(&refused, "error != 0 && " WRITES " && (dev == %" PRIu32,
			 devno_to_kernel(disk));
	for (size_t i = 0; i < hardware.nr_paths; i++)
		event_filter_add(&refused, " || dev == %" PRIu32,
				 devno_to_kernel(hardware.paths[i].devno));
	event_filter_add(&refused, ")");
	return events_select(&self->events, &self->refused, "block/block_bio_complete", fields,
			     &refused, err);
}

static void close_tracefs(struct tracer *tracer)
{
	struct tracefs *self = container_of(tracer, struct tracefs, capture.tracer);

	capture_release(&self->capture);
	events_close(&self->events);
	free(self);
}

static int open_tracefs(struct tracer **out, const struct trace_request *request, struct error *err)
{
	struct tracefs *self = calloc(1, sizeof(*self));

	if (!self)
		return error_no_memory(err);
	pthread_mutex_init(&self->lock, NULL);
	if (capture_init(&self->capture, &tracefs_source, &ops, request, err) ||
	    capture_prepare_proof(&self->capture, request, err) ||
	    events_open(&self->events, request->buffer_bytes, err) || select_events(self, err)) {
		close_tracefs(&self->capture.tracer);
		return -1;
	}
	*out = &self->capture.tracer;
	return 0;
}

const struct dirty_source tracefs_source = {
	.name = "tracefs",
	.open = open_tracefs,
	.start = capture_start,
	.stop = capture_stop,
	.count_empty_writes = count_empty_writes,
	.close = close_tracefs,
};
