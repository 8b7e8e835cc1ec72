/* Loop devices that detach themselves when their last user goes, even after a SIGKILL. */
#ifndef LIB_DEV_LOOP_H
#define LIB_DEV_LOOP_H

#include "lib/base/error.h"

/* All zeros is a detached one. */
struct loop {
	char path[32];
	int fd;
};

/* Attaches a free loop device to the file open at @backing_fd, which the caller may then close. */
int loop_attach(struct loop *loop, int backing_fd, bool read_only, struct error *err);

/* The device goes once nothing else has it open or mounted. */
void loop_detach(struct loop *loop);

#endif
