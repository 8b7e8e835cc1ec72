/* Loop devices that detach themselves when their last user goes, even after a SIGKILL. */
#ifndef LIB_DEV_LOOP_H
#define LIB_DEV_LOOP_H

#include "lib/extent/extent_set.h"

/* All zeros is a detached one. */
struct loop {
	char path[32];
	int fd;
};

/* Attaches a free loop device to the file open at @backing_fd, which the caller may then close. */
int loop_attach(struct loop *loop, int backing_fd, bool read_only, struct error *err);

/* All zeros gives the defaults. */
struct loop_setup {
	struct extent place; /* of the file or device; empty for all of it */
	uint32_t sector_bytes;
	bool read_only;
	bool is_direct; /* it passes by the cache of what it lies on, where that is possible */
	bool has_partitions;
};

int loop_attach_as(struct loop *loop, int backing_fd, const struct loop_setup *setup,
		   struct error *err);

/* The device goes once nothing else has it open or mounted. */
void loop_detach(struct loop *loop);

#endif
