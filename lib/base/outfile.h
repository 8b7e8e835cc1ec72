/*
 * An output file that appears whole or not at all. It has no name until it is committed, so even
 * SIGKILL leaves nothing (but a hidden temporary file where O_TMPFILE is lacking, as on NFS).
 */
#ifndef LIB_BASE_OUTFILE_H
#define LIB_BASE_OUTFILE_H

#include <stdio.h>

#include "lib/base/error.h"

/* All zeros is a closed one. */
struct outfile {
	const char *name; /* as the user gave it, for messages */
	int fd;		  /* open for reading too, unless is_stream */
	bool is_stream;	  /* "-", a pipe or a character device: written in place, not seekable */
	bool replace;
	FILE *stream;
	char *path;
	char *temp_path;
};

/*
 * Opens @name, which must outlive @out; "-" is standard output. An existing file is refused
 * unless @replace; a directory, a block device or a new name in /dev always is. A symbolic link is
 * followed.
 */
int outfile_open(struct outfile *out, const char *name, bool replace, struct error *err);

/* A stdio stream to use in place of @out->fd. outfile_commit() reports its write errors. */
FILE *outfile_stream(const struct outfile *out);

/* Starts to send that range to the disk, and does not wait. outfile_commit() reports any error. */
void outfile_write_behind(const struct outfile *out, uint64_t offset_bytes, uint64_t length_bytes);

/* Flushes the file to its disk and gives it its name. */
int outfile_commit(struct outfile *out, struct error *err);

/* Releases @out, and discards the file unless it was committed. */
void outfile_close(struct outfile *out);

#endif
