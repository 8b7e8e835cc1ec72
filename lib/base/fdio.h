/*
 * Whole reads and writes on file descriptors. @name is for error messages. A signal is retried,
 * unless it asked for a stop.
 */
#ifndef LIB_BASE_FDIO_H
#define LIB_BASE_FDIO_H

#include "lib/base/error.h"

/* Reads until @length_bytes or the end of the input, and says how many came. */
int fd_read(int fd, const char *name, void *buf, size_t length_bytes, size_t *got_bytes,
	    struct error *err);
int fd_write(int fd, const char *name, const void *buf, size_t length_bytes, struct error *err);

/* The end of the file before @length_bytes is an error (ENODATA). */
int fd_read_at(int fd, const char *name, void *buf, size_t length_bytes, uint64_t offset_bytes,
	       struct error *err);
int fd_write_at(int fd, const char *name, const void *buf, size_t length_bytes,
		uint64_t offset_bytes, struct error *err);

/* Reads a small file, such as one in /sys or /proc, as a string without its last newline. */
int read_small_file(const char *path, char *buf, size_t size_bytes, struct error *err);

/* Closes *@fd unless it is negative, and sets it to -1. */
void fd_close(int *fd);

#endif
