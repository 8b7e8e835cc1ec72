/* From the sectors of a traced disk to the bytes of the device that is to be rolled back. */
#ifndef ROLLBACK_SAVED_PLACE_H
#define ROLLBACK_SAVED_PLACE_H

#include "lib/dev/device.h"
#include "rollback/saved/ledger.h"

struct place_request {
	const struct device *dev;
	uint64_t image_bytes;
	const uint64_t *offset_sectors; /* the user's word, or NULL */
	bool any_device;		/* accept the trace of another block device */
};

/*
 * Adds the writes of the closed @ledger to @ranges. Fails if the trace belongs to another device,
 * or a write lies outside the image; but the trace of a whole disk may write to other partitions.
 */
int place_writes(const struct ledger *ledger, const struct place_request *request,
		 struct extent_set *ranges, struct error *err);

#endif
