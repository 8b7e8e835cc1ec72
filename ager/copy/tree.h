/*
 * Copying a tree, one file after another in the order of a walk. It keeps all that the destination
 * can hold and we may set, and records the rest; docs/copy.md has the list.
 */
#ifndef AGER_COPY_TREE_H
#define AGER_COPY_TREE_H

#include "ager/copy/losses.h"
#include "lib/base/progress.h"
#include "lib/tree/walk.h"

struct tree_size {
	uint64_t nr_files; /* names of regular files */
	uint64_t nr_folders;
	uint64_t nr_inodes;
	uint64_t bytes;	     /* the sizes under all those names */
	uint64_t used_bytes; /* the least that the files take, if neither shared nor compressed */
	uint64_t unwritten_bytes; /* of that */
	uint64_t sharing_saves_bytes, compression_saves_bytes;
};

/* A denied() for both walks: without root, lost+found is closed to us, and not missed. */
int tree_excuse_lost_and_found(void *ctx, const struct walk_entry *entry, struct error *err);

/* Whether the errno @code, from opening a file, says that it is encrypted and we have no key. */
bool tree_is_locked(int code);

/* Syncs @source first. */
int tree_measure(const char *source, struct tree_size *size, struct error *err);

/* The least that the files take on a file system of @type. */
uint64_t tree_size_on(const struct tree_size *size, const char *type);

struct target;

/* All zeros will do. */
struct tree_copy_options {
	const char *name; /* of the destination in messages, if not its path */
	/* The destination is the top of a new file system, so its default subvolume may be set. */
	bool owns_file_system;
	struct losses *losses; /* is added to */
	/* The destination, if files are to get no contents. Call hollow_files() afterwards. */
	struct target *hollow;
	struct progress *progress;
	uint64_t total_bytes; /* for the progress: the bytes that tree_measure() found */
	/* Called before each file. It ends the copy by failing. */
	int (*tend)(void *ctx, struct error *err);
	void *ctx;
};

/*
 * Copies the folder @source into the empty folder @destination, which takes its attributes. It
 * syncs neither: what the source has not yet written out is copied, but as plain data. Fails with
 * ENOSPC if the files do not fit.
 */
int tree_copy(const char *source, const char *destination, const struct tree_copy_options *options,
	      struct error *err);

#endif
