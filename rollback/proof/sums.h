/* The heart of the proof: the traced sectors add up to exactly what the kernel counted. */
#ifndef ROLLBACK_PROOF_SUMS_H
#define ROLLBACK_PROOF_SUMS_H

#include "lib/dev/device.h"
#include "lib/dev/stack/counters.h"
#include "lib/dev/stack/disk.h"
#include "rollback/dirty/dirty.h"
#include "rollback/proof/tally.h"

/* All zeros is a closed one. */
struct sums {
	const struct device *dev;
	struct counting counting;
	struct tally tally;		   /* where the kernel keeps no count */
	uint64_t first_sector, end_sector; /* the part of the disk that the count covers */
	/* Of the current recording: */
	uint64_t counted_before, traced_sectors;
};

int sums_open(struct sums *sums, const struct device *dev, const struct placement *placement,
	      struct error *err);
void sums_close(struct sums *sums);

/*
 * Call the first before tracing starts and the second after it stops. So a write that slips in at
 * either end is counted and not traced, and the sums cannot agree.
 */
int sums_start(struct sums *sums, struct error *err);
void sums_audit(const struct sums *sums, struct dirty_set *dirty);

/* A write to these sectors of the whole disk was queued; or was then refused, to be queued again.
 */
void sums_add(struct sums *sums, uint64_t sector, uint64_t nr_sectors);
void sums_refuse(struct sums *sums, uint64_t sector, uint64_t nr_sectors);

/* The same for all writes at once, from a tracer that itself leaves out what is not covered. */
void sums_add_totals(struct sums *sums, uint64_t queued_sectors, uint64_t refused_sectors);

#endif
