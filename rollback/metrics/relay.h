/* Passing the command's output on as it comes, and keeping the end of it for the metrics. */
#ifndef ROLLBACK_METRICS_RELAY_H
#define ROLLBACK_METRICS_RELAY_H

#include <pthread.h>

#include "lib/base/error.h"

/* At least this much of the end is kept. */
#define RELAY_KEPT_BYTES (32 * MIB)

struct channel {
	int command_fd; /* where the command writes; 0 if it is not relayed */
	int read_fd;
	int shown_fd;
	/* Of the last run. There is room for one more byte. */
	char *kept;
	size_t kept_bytes, capacity;
	uint64_t total_bytes;
};

/* All zeros is a closed one. */
struct relay {
	struct channel out, diagnostics;
	int finish_fd;
	bool running;
	pthread_t thread;
};

/*
 * Standard output is shown on @shown_fd. Standard error is left alone unless @both. Where a stream
 * is shown on a terminal, the command writes to a terminal too.
 */
int relay_open(struct relay *relay, int shown_fd, bool both, struct error *err);
void relay_close(struct relay *relay);

/* Around each run. The second returns once all that has been written is shown. */
int relay_start(struct relay *relay, struct error *err);
void relay_finish(struct relay *relay);

#endif
