/*
 * Copying a tree, one file after another in the order of a walk. It keeps names, contents, holes,
 * unwritten ranges, hard and soft links, special files, modes, mtimes and, for root, owners.
 */
#ifndef AGER_COPY_TREE_H
#define AGER_COPY_TREE_H

#include "ager/target/target.h"
#include "lib/tree/walk.h"

struct tree_size {
	uint64_t nr_files; /* names of regular files */
	uint64_t nr_folders;
	uint64_t nr_inodes;
	uint64_t bytes;		/* the sizes under all those names */
	uint64_t used_bytes;	/* the least that the files can take */
	uint64_t written_bytes; /* that, less the unwritten ranges */
};

/* A denied() for both walks: without root, lost+found is closed to us, and not missed. */
int tree_excuse_lost_and_found(void *ctx, const struct walk_entry *entry, struct error *err);

int tree_measure(const char *source, struct tree_size *size, struct error *err);

/* Copies what is in @source to the root of @target. @progress may be NULL. */
int tree_copy(const char *source, const struct tree_size *size, struct target *target,
	      struct progress *progress, struct error *err);

#endif
