/*
 * The bitmap that the BPF program fills: a bit for each block, and after those a bit for each of
 * their words, so that reading it takes a time that follows what was written.
 */
#ifndef ROLLBACK_BPF_BITMAP_H
#define ROLLBACK_BPF_BITMAP_H

#include "lib/extent/extent_set.h"

struct bitmap {
	uint64_t *words;
	uint32_t nr_words, nr_summary_words;
};

/* Sets the sizes, and leaves the memory to the caller. Fails for a device beyond the limit. */
int bitmap_plan(struct bitmap *bitmap, uint64_t device_bytes, struct error *err);

size_t bitmap_bytes(const struct bitmap *bitmap);

/* Adds the marked blocks to @set, and clears them. */
int bitmap_drain(struct bitmap *bitmap, struct extent_set *set, struct error *err);

#endif
