/*
 * Gathers writes into an extent set for as little as possible each, since the time comes out of
 * the benchmark's. Unlike an extent_pile it searches nothing and compares nothing as they arrive:
 * they are only noted, and later radix-sorted in a batch. Memory follows the size of the set.
 */
#ifndef ROLLBACK_LIVE_WRITE_LOG_H
#define ROLLBACK_LIVE_WRITE_LOG_H

#include "lib/extent/extent_set.h"

/* All zeros is an empty one. */
struct write_log {
	struct extent_set folded;
	struct extent *batch, *spare;
	size_t count, capacity, spare_capacity;
};

int write_log_add(struct write_log *log, struct extent write, struct error *err);

/* Adds all writes to @set, and on success leaves the log empty. */
int write_log_drain(struct write_log *log, struct extent_set *set, struct error *err);

void write_log_free(struct write_log *log);

#endif
