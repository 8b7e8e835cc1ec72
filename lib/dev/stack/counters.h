/* The kernel's count of what was written to a block device. Drivers keep it in different places. */
#ifndef LIB_DEV_STACK_COUNTERS_H
#define LIB_DEV_STACK_COUNTERS_H

#include "lib/dev/device.h"

/* How the count of a device, or of its partitions, is to be read. */
struct counting {
	bool is_kept;	       /* brd keeps none */
	bool is_of_whole_disk; /* a partition has none of its own, and gives its disk's */
	bool omits_refused;    /* a write that fails before it is sent, as when the queue is full */
};

int counters_describe(dev_t devno, struct counting *counting, struct error *err);

/*
 * The sectors written, zeroed, erased or discarded since the device appeared. Waits briefly for
 * writes in flight, and fails if they go on. Fails with ENOTSUP if no count is kept.
 */
int counters_changed_sectors(dev_t devno, uint64_t *nr_sectors, struct error *err);

/* The requests that a device has completed since it appeared, as iostat counts them. */
struct traffic {
	uint64_t reads, writes;
	uint64_t read_bytes, written_bytes;
	uint64_t flushes;     /* of the whole disk */
	bool has_flushes;     /* device-mapper, RAID and zram count none */
	uint64_t disk_writes; /* of the whole disk */
	bool flush_is_write; /* a flush that is asked for on its own counts as a write of 0 bytes */
};

/* Fails with ENOTSUP if the device has no count of its own. */
int counters_traffic(dev_t devno, struct traffic *traffic, struct error *err);

/* Whether a read of @dev is counted. Some drivers count although queue/iostats says not. */
bool counters_are_running(const struct device *dev);

/*
 * The sectors that were written to @devno itself, and not through a partition or a volume on it.
 * Only its growth has a meaning. Fails where the counts cannot tell, as for a member of a mirror.
 */
int counters_direct_sectors(dev_t devno, uint64_t *nr_sectors, struct error *err);

/*
 * A number that changes when a SCSI disk gets any passthrough command, or an NVMe drive a write
 * that is not the block layer's. Other writes may change it too, but reads do not. It is 0 for
 * other kinds of disk.
 */
int counters_passthrough(dev_t disk, uint64_t *number, struct error *err);

#endif
