/* The mounted file system that a twin is built in, and the calls that every stage makes on it. */
#ifndef AGER_LIKE_SITE_H
#define AGER_LIKE_SITE_H

#include "ager/target/target.h"
#include "lib/extent/extent_set.h"

/* A step takes about as long as punching a range, or as freeing one. */
#define STEPS_TO_CREATE 1
#define STEPS_TO_ALLOCATE 5

struct site {
	struct target *target;
	uint64_t block_bytes;
	struct progress *progress; /* is told the share of the steps as bytes of the device */
	uint64_t nr_steps, total_steps;
};

/* Counts @count steps as done. Fails once a stop was asked for. */
int site_step(struct site *site, uint64_t count, struct error *err);

/* Sets @err from errno, for what failed on the file at @path. Returns -1. */
int site_fail(const struct site *site, const char *path, const char *what, struct error *err);

/* Opens @path for writing, making it if need be. Returns the descriptor, or -1. */
int site_open(const struct site *site, const char *path, struct error *err);

/* Makes an empty file, and removes one. */
int site_create(const struct site *site, const char *path, struct error *err);
int site_remove(const struct site *site, const char *path, struct error *err);

/*
 * Allocates the file at @path from *@size_bytes up to @goal_bytes, or until there is no space, and
 * updates *@size_bytes.
 */
int site_grow(const struct site *site, const char *path, uint64_t *size_bytes, uint64_t goal_bytes,
	      struct error *err);

/* Commits, and fills the empty set @space with all that is free. */
int site_list_free(const struct site *site, struct extent_set *space, struct error *err);

#endif
