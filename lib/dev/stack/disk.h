/* A block device known by its number: where it lies on its disk, and how to open it. */
#ifndef LIB_DEV_STACK_DISK_H
#define LIB_DEV_STACK_DISK_H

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

/* Where the device's node belongs, by the kernel's name for it. A container may not have it. */
struct disk_path {
	char text[80];
};

struct disk_path disk_path(dev_t devno);

/* Opens that node or, where it is missing, one that no other process can see. Sets errno. */
int disk_open(dev_t devno, int flags);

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
