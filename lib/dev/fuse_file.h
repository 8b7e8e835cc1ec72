/*
 * A block source as a read-only file, for a loop device to stand on. A process of its own serves it
 * by FUSE, through a mount that is in no namespace. That process holds no other mount, and ends
 * when the file is no longer open anywhere, whatever has become of the caller.
 */
#ifndef LIB_DEV_FUSE_FILE_H
#define LIB_DEV_FUSE_FILE_H

#include "lib/dev/source.h"

struct fuse_failure;

/* All zeros is a closed one. */
struct fuse_file {
	int fd; /* the caller may close it once a loop device has the file */
	pid_t server;
	struct fuse_failure *failure;
};

/*
 * Needs root. @src must read from nothing but @beneath; the server gets copies of both, so they
 * may be closed. A read that @src fails is an I/O error, and is never cut short.
 */
int fuse_file_open(struct fuse_file *file, struct block_source *src, const struct device *beneath,
		   struct error *err);

/* Fails, with the first cause, if any read has failed. File systems pass over some such errors. */
int fuse_file_check(const struct fuse_file *file, struct error *err);

/* Waits briefly for the server, which ends unless the file is still in use. */
void fuse_file_close(struct fuse_file *file);

#endif
