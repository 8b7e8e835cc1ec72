/* The account of a saved trace: what it says was written, and whether its events add up. */
#ifndef ROLLBACK_SAVED_LEDGER_H
#define ROLLBACK_SAVED_LEDGER_H

#include "lib/extent/extent_pile.h"
#include "rollback/saved/event.h"

#define LEDGER_MAX_CPUS 8192
#define LEDGER_MAX_REMAPS 256

struct cpu_tally {
	uint64_t nr_events;
	uint32_t lowest, highest; /* sequence numbers */
};

/* How far the writes of a partition, or of a device on top, were moved. */
struct remap {
	dev_t from_device;
	uint64_t shift_sectors;
	bool varies;
};

/* All zeros is an empty one. Ranges are in bytes from the start of the traced disk. */
struct ledger {
	uint64_t nr_events;
	bool has_device;
	bool is_wide; /* see struct block_event */
	dev_t device;
	struct cpu_tally *cpus;
	size_t nr_cpus, cpu_capacity;
	struct remap remaps[LEDGER_MAX_REMAPS];
	size_t nr_remaps;
	struct extent_pile queued, queued_discards, issued, completed;
	bool discards_later;	   /* at a stage after queueing */
	struct extent_set written; /* after ledger_close() */
};

/* An event_fn whose @ctx is a struct ledger. */
int ledger_add(void *ctx, const struct block_event *event, struct error *err);

/* Fails if the trace is empty, is cut short or shows lost events; otherwise fills in @written. */
int ledger_close(struct ledger *ledger, struct error *err);

/* Whether the traced device's own writes were all remapped alike, as a partition's are. */
bool ledger_partition_start(const struct ledger *ledger, uint64_t *start_sector);

void ledger_free(struct ledger *ledger);

#endif
