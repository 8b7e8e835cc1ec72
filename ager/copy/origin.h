/* The SOURCE of "ager copy": its files, and the size, type and format that it lends the target. */
#ifndef AGER_COPY_ORIGIN_H
#define AGER_COPY_ORIGIN_H

#include "ager/target/target.h"
#include "lib/tree/view.h"

/* All zeros is a closed one. */
struct origin {
	const char *name;
	uint32_t partition;  /* of a whole disk; or 0 */
	char path[PATH_MAX]; /* what is read: @name, or the kernel's device for that partition */
	bool is_folder;
	bool is_whole;	     /* it is a file system, not a folder in one */
	bool is_hollow;	     /* it is a stored image of files that have no contents */
	uint64_t size_bytes; /* of a whole one, or 0 if that is not known */
	struct mount_info mount;
	struct recipe recipe;	/* or none, */
	struct error no_recipe; /* and then why */
	struct tree_view view;
};

/* Learns what it can without mounting anything. What is wrong with @name shows on opening. */
void origin_examine(struct origin *origin, const char *name, uint32_t partition);

/* Makes its files visible at view.path, and fills in what @args leave open. */
int origin_open(struct origin *origin, struct target_args *args, const struct cli *cli,
		struct error *err);

void origin_close(struct origin *origin);

#endif
