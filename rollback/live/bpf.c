/* A BPF program that sets bits as writes are queued. It costs the writer least of all tracers. */
#include <stdlib.h>
#include <sys/sysinfo.h>

#include "lib/dev/stack/hardware.h"
#include "lib/text/units.h"
#include "rollback/bpf/hook.h"
#include "rollback/bpf/marker.h"
#include "rollback/live/capture.h"

_Static_assert(MARK_MOST_PATHS == HARDWARE_MAX_PATHS, "the program must know every path");

struct bpf_tracer {
	struct capture capture;
	struct marker marker;
	/* When the recording began: */
	struct mark_counts before;
	uint64_t skipped_before;
};

static struct bpf_tracer *bpf_of(struct capture *capture)
{
	return container_of(capture, struct bpf_tracer, capture);
}

static int enable(struct capture *capture, bool on, struct error *err)
{
	struct bpf_tracer *self = bpf_of(capture);

	if (on && (marker_count(&self->marker, &self->before, err) ||
		   marker_count_skipped(&self->marker, &self->skipped_before, err)))
		return -1;
	return marker_enable(&self->marker, on, err);
}

static int log_write(void *log, struct extent write, struct error *err)
{
	return write_log_add(log, write, err);
}

/* The counts are read first, so each write that they include has left its marks. */
static int drain(struct capture *capture, bool last, struct error *err)
{
	struct bpf_tracer *self = bpf_of(capture);
	struct mark_counts now;

	if (!last)
		return marker_drain(&self->marker, log_write, &capture->writes, err);
	if (marker_count(&self->marker, &now, err))
		return -1;
	sums_add_totals(&capture->sums, now.queued_sectors - self->before.queued_sectors,
			now.refused_sectors - self->before.refused_sectors);
	if (marker_drain(&self->marker, log_write, &capture->writes, err))
		return -1;
	return bitmap_drain(&self->marker.bitmap, &capture->writes.folded, err);
}

static int count_dropped(struct capture *capture, uint64_t *nr_events, struct error *err)
{
	struct mark_counts counts;

	if (marker_count(&bpf_of(capture)->marker, &counts, err))
		return -1;
	*nr_events = counts.nr_lost;
	return 0;
}

static int count_empty_writes(struct tracer *tracer, uint64_t *count, struct error *err)
{
	const struct bpf_tracer *self = container_of(tracer, struct bpf_tracer, capture.tracer);
	struct mark_counts counts;

	if (marker_count(&self->marker, &counts, err))
		return -1;
	*count = counts.nr_empty;
	return 0;
}

/* The kernel does not say for which device, so any may have been a write to ours. */
static void audit(struct capture *capture, struct dirty_set *dirty)
{
	const struct bpf_tracer *self = bpf_of(capture);
	struct error err;
	uint64_t skipped;

	if (marker_count_skipped(&self->marker, &skipped, &err)) {
		dirty_doubt(dirty, "at the end, %s", err.text);
	} else if (skipped != self->skipped_before) {
		dirty_doubt(dirty, "the kernel skipped the BPF program %s times",
			    format_count(skipped - self->skipped_before).text);
		dirty->remedies |= REMEDY_OTHER_TRACER;
	}
}

static const struct capture_ops ops = { enable, drain, count_dropped, audit };

static int open_marker(struct bpf_tracer *self, uint64_t buffer_bytes, struct error *err)
{
	const struct capture *capture = &self->capture;
	const struct placement *placement = &capture->placement;
	struct marker_request request = {
		.settings = { .first_sector = placement->start_sector,
			      .end_sector = placement->start_sector +
					    capture->dev->size_bytes / KERNEL_SECTOR_BYTES,
			      .counted_first_sector = capture->sums.first_sector,
			      .counted_end_sector = capture->sums.end_sector,
			      .disk = devno_to_kernel(placement->disk) },
		.counts_refused = capture->sums.counting.omits_refused,
		.by_perf = hook_raw_is_preemptible(),
		.ring_bytes = buffer_bytes * (uint64_t)get_nprocs_conf(),
	};
	struct hardware hardware;

	if (hardware_of(&hardware, placement->disk, err))
		return -1;
	for (size_t i = 0; i < hardware.nr_paths; i++)
		request.settings.paths[i] = devno_to_kernel(hardware.paths[i].devno);
	request.settings.nr_paths = (uint32_t)hardware.nr_paths;
	return marker_open(&self->marker, &request, err);
}

static void close_bpf(struct tracer *tracer)
{
	struct bpf_tracer *self = container_of(tracer, struct bpf_tracer, capture.tracer);

	capture_release(&self->capture);
	marker_close(&self->marker);
	free(self);
}

static int open_bpf(struct tracer **out, const struct trace_request *request, struct error *err)
{
	struct bpf_tracer *self = calloc(1, sizeof(*self));

	if (!self)
		return error_no_memory(err);
	if (capture_init(&self->capture, &bpf_source, &ops, request, err) ||
	    capture_prepare_proof(&self->capture, request, err) ||
	    open_marker(self, request->buffer_bytes, err)) {
		close_bpf(&self->capture.tracer);
		return -1;
	}
	*out = &self->capture.tracer;
	return 0;
}

const struct dirty_source bpf_source = {
	.name = "bpf",
	.open = open_bpf,
	.start = capture_start,
	.stop = capture_stop,
	.count_empty_writes = count_empty_writes,
	.close = close_bpf,
};
