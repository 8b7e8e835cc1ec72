/*
 * Loads the BPF program that marks a device's writes, and reads what it leaves. Nothing is pinned,
 * so the kernel removes all of it when the process ends, however that happens.
 */
#ifndef ROLLBACK_BPF_MARKER_H
#define ROLLBACK_BPF_MARKER_H

#include "rollback/bpf/bitmap.h"
#include "rollback/bpf/layout.h"

/* Gets a write that is not in the bitmap, in bytes from the start of the device. */
typedef int marker_range_fn(void *ctx, struct extent write, struct error *err);

/* All zeros is a closed one. */
struct marker {
	struct bpf_object *object;
	struct bpf_link *queued, *refused;
	struct ring_buffer *ring;
	struct bitmap bitmap;
	uint32_t nr_recordings;
	/* During marker_drain(): */
	marker_range_fn *fn;
	void *ctx;
	struct error *err;
};

struct marker_request {
	struct mark_settings settings; /* but for nr_words */
	bool counts_refused;
	bool by_perf;	     /* see hook.h */
	uint64_t ring_bytes; /* is rounded down to a power of two */
};

/* Attaches it, switched off. Call marker_close() whether or not this succeeds. */
int marker_open(struct marker *marker, const struct marker_request *request, struct error *err);
void marker_close(struct marker *marker);

int marker_enable(struct marker *marker, bool on, struct error *err);

/* Empties the ring into @fn. */
int marker_drain(struct marker *marker, marker_range_fn *fn, void *ctx, struct error *err);

/* The totals of all processors since marker_open(). */
int marker_count(const struct marker *marker, struct mark_counts *total, struct error *err);

/* How often the kernel did not run the program, as it was running on that processor already. */
int marker_count_skipped(const struct marker *marker, uint64_t *nr_skipped, struct error *err);

#endif
