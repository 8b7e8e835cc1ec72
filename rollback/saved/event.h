/* One event of a block trace, whichever form it was read from. */
#ifndef ROLLBACK_SAVED_EVENT_H
#define ROLLBACK_SAVED_EVENT_H

#include <sys/types.h>

#include "lib/base/error.h"

enum event_stage {
	STAGE_OTHER,
	STAGE_REMAPPED,	 /* blkparse's A */
	STAGE_QUEUED,	 /* Q */
	STAGE_ISSUED,	 /* D */
	STAGE_COMPLETED, /* C */
};

struct block_event {
	enum event_stage stage;
	dev_t device; /* the traced one, except in a remap */
	uint32_t cpu;
	uint32_t sequence; /* counts from 1 on each processor */
	bool writes;	   /* or changes the medium in any other way */
	bool discards;
	bool passthrough;  /* it has no sectors then */
	bool ends_request; /* it completes these sectors of a request, and not a bare bio */
	bool refused;	   /* it failed before it became a request, as when the queue is full */
	bool is_wide;	   /* it is from a record of format 8, which leaves no operation out */
	uint64_t sector, nr_sectors;
	/* Where a remap came from. */
	dev_t from_device;
	uint64_t from_sector;
};

typedef int event_fn(void *ctx, const struct block_event *event, struct error *err);

#endif
