/* The answers to the kernel's requests for a FUSE mount whose root is one read-only file. */
#ifndef LIB_DEV_FUSE_SERVER_H
#define LIB_DEV_FUSE_SERVER_H

#include <stdatomic.h>

#include "lib/dev/source.h"

/* All zeros until a read fails. Another process may look at it meanwhile. */
struct fuse_failure {
	struct error first;
	atomic_bool is_set;
};

/* Serves @src through @fuse_fd, which is mounted already, until that mount is gone. */
void fuse_server_run(int fuse_fd, struct block_source *src, struct fuse_failure *failure);

#endif
