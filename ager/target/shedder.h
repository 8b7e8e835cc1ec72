/*
 * Giving back the memory of file contents that a ramdisk need not hold. The file system sees no
 * change: a hole in the ramdisk reads as zeros.
 */
#ifndef AGER_TARGET_SHEDDER_H
#define AGER_TARGET_SHEDDER_H

#include "lib/base/error.h"

/* What a ramdisk gives back to the machine as the work goes on. */
enum shedding {
	SHED_NOTHING,
	SHED_FREED, /* the contents of deleted files */
	SHED_ZEROS, /* all contents, which are zeros */
};

struct shedder {
	enum shedding shedding;
	uint64_t kept_bytes; /* what the ramdisk held after it last shed */
};

/* How much a ramdisk of @size_bytes grows before it sheds again. */
uint64_t shedder_growth_bytes(uint64_t size_bytes);

/* The most that a ramdisk of @size_bytes holds beyond what it must. */
uint64_t shedder_slack_bytes(uint64_t size_bytes);

/*
 * Sheds, if the ramdisk at @disk_fd has grown enough since the last time. Its file system, whose
 * root is @root and open at @root_fd, must have just committed, and have no operation under way.
 */
int shedder_shed(struct shedder *shedder, int disk_fd, const char *root, int root_fd,
		 struct error *err);

#endif
