/* What sysfs says of a block device: where it lies on its disk, and how much was written to it. */
#ifndef ROLLBACK_DIRTY_DISK_H
#define ROLLBACK_DIRTY_DISK_H

#include <limits.h>
#include <sys/sysmacros.h>
#include <sys/types.h>

#include "lib/base/error.h"

/* Traces count sectors from the start of the whole disk, whichever partition was traced. */
struct placement {
	dev_t disk; /* the device itself, unless it is a partition */
	uint64_t start_sector;
};

int disk_locate(dev_t devno, struct placement *placement, struct error *err);

/* The device's node under /dev, by the kernel's name for it. */
int disk_node(dev_t devno, char path[PATH_MAX], struct error *err);

/*
 * The sectors written, zeroed, erased or discarded since the device appeared. Waits briefly for
 * writes in flight, and fails if they go on.
 */
int disk_changed_sectors(dev_t devno, uint64_t *nr_sectors, struct error *err);

/* Traces hold device numbers as the kernel does inside, with 20 bits for the minor. */
static inline dev_t devno_from_kernel(uint32_t number)
{
	return makedev(number >> 20, number & 0xfffff);
}

static inline uint32_t devno_to_kernel(dev_t devno)
{
	return major(devno) << 20 | minor(devno);
}

#endif
