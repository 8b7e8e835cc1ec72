/*
 * Commands that go to a drive as they are, past the block layer's trace and counters. This watches
 * every drive that the device lies on, by every path and controller.
 *
 * The block layer shows that such a command was sent, but not which; the driver shows which, but
 * not whether it was one. Recording all that the driver sends would slow the benchmark, so ordinary
 * reads and writes are left out. Then each command that the block layer shows must be matched by a
 * harmless one from the driver, and one that looks like an ordinary write is left over.
 */
#ifndef ROLLBACK_PROOF_PASSTHROUGH_H
#define ROLLBACK_PROOF_PASSTHROUGH_H

#include "lib/dev/stack/storage.h"
#include "rollback/dirty/dirty.h"
#include "rollback/ftrace/events.h"

/* All zeros is a closed one, which watches nothing. */
struct passthrough {
	bool is_watching;
	struct events events;
	struct event_kind issued, scsi, nvme;
	/* Of the current recording: */
	uint64_t nr_issued, nr_harmless, dropped_before;
	char suspect[64]; /* the first command that may have written, or empty */
};

/* With @reads_too, ordinary reads are recorded, so that a passthrough one is no longer left over.
 */
int passthrough_open(struct passthrough *watch, const struct storage *storage, bool reads_too,
		     uint64_t buffer_bytes, struct error *err);
void passthrough_close(struct passthrough *watch);

int passthrough_start(struct passthrough *watch, struct error *err);
int passthrough_drain(struct passthrough *watch, struct error *err);

/* Stops, and casts doubt on @dirty unless every command since the start was harmless. */
void passthrough_audit(struct passthrough *watch, struct dirty_set *dirty);

#endif
