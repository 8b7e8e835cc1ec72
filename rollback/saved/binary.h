/* blktrace's binary records: in its per-CPU files, in a `blkparse -d` dump, or from the kernel. */
#ifndef ROLLBACK_SAVED_BINARY_H
#define ROLLBACK_SAVED_BINARY_H

#include "rollback/saved/event.h"

/* Room for reading. It holds the largest record, whose payload has a 16-bit length. */
struct record_stream {
	uint8_t bytes[128 * KIB];
};

/* Whether these four bytes start a record of any version, in either byte order. */
bool records_recognise(const uint8_t start[4]);

/* Reads @fd to its end, and gives @fn each event. Notes, which are no events, are left out. */
int records_read(struct record_stream *stream, int fd, const char *name, event_fn *fn, void *ctx,
		 struct error *err);

#endif
