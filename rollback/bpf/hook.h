/*
 * Two ways to run a BPF program at a tracepoint. The raw one costs less. But the kernel runs one
 * instance of a program on a processor at a time, so where a thread can be preempted inside it, the
 * writes of the threads that follow are skipped. By way of perf, no kernel allows that preemption.
 */
#ifndef ROLLBACK_BPF_HOOK_H
#define ROLLBACK_BPF_HOOK_H

#include <bpf/libbpf.h>

#include "lib/base/error.h"

/* A guess. A wrong answer costs time, and never a write: skips are counted. */
bool hook_raw_is_preemptible(void);

int hook_raw(struct bpf_link **link, struct bpf_program *program, struct error *err);

/* @event is a name such as "block/block_bio_queue". */
int hook_perf(struct bpf_link **link, struct bpf_program *program, const char *event,
	      struct error *err);

#endif
