/* Inside ager/copy: an entry of the source together with its copy, which every step works on. */
#ifndef AGER_COPY_PAIR_H
#define AGER_COPY_PAIR_H

#include <linux/magic.h>

#include "ager/copy/losses.h"
#include "lib/tree/walk.h"

/* The file system at one end of a copy. */
struct side {
	uint32_t magic; /* as in linux/magic.h */
	uint32_t block_bytes;
};

struct target;

/* What all pairs of one copy have in common. */
struct route {
	struct side from, to;
	const char *name; /* of the destination, for messages */
	int root_fd;	  /* its top */
	struct losses *losses;
	struct target *hollow; /* the destination, if files are to get space but no contents */
};

struct pair {
	const struct route *route;
	const struct walk_entry *entry;
	int from_fd, to_fd; /* -1 for anything but a regular file or a folder */
	int to_dir_fd;	    /* the folder that holds the copy; -1 for the top */
};

int side_examine(struct side *side, const char *path, struct error *err);

/* Sets @err to "NAME: PATH: cannot @action: " and the meaning of errno. Returns -1. */
int pair_fail(const struct pair *pair, const char *action, struct error *err);

/* Records that the copy lacks @what. @code is an errno, or 0. */
void pair_lose(const struct pair *pair, const char *what, int code);

/*
 * After a call that failed to keep @what. If errno means that the destination cannot hold it or
 * that we may not set it, that is recorded as a loss. Anything else, such as a full disk, is -1.
 */
int pair_refused(const struct pair *pair, const char *what, struct error *err);

#endif
