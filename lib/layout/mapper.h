/* Works out the layouts of a batch of files, by the quickest way that their file system offers. */
#ifndef LIB_LAYOUT_MAPPER_H
#define LIB_LAYOUT_MAPPER_H

#include <sys/types.h>

#include "lib/base/error.h"
#include "lib/fs/mounted.h"
#include "lib/layout/layout.h"
#include "lib/tree/walk.h"

#define BATCH_FILES 16384

enum listed_state {
	LISTED,
	MAPPED,
	UNOPENED,
};

struct listed_file {
	int dir_fd;
	enum listed_state state;
	int code;    /* the errno, if it is UNOPENED */
	dev_t devno; /* on Btrfs, each subvolume has its own */
	uint64_t inode;
	size_t path_at, name_at; /* in the batch's text */
	struct file_layout layout;
};

struct file_batch {
	struct listed_file files[BATCH_FILES];
	size_t nr_files;
	char *text;
	size_t text_bytes, text_capacity;
};

/* Enough of what the walk of @root said of @file to open it, or to name it in an error. */
struct walk_entry batch_entry(const struct file_batch *batch, const struct listed_file *file,
			      const char *root);

struct mapper;

/* For the files under @root, on @fs; both must outlive it. NULL if there is no memory. */
struct mapper *mapper_open(const char *root, const struct mounted_fs *fs);

/* Leaves no file of @batch LISTED, and adds their extents to @extent_sizes and to @overlap. */
int mapper_map(struct mapper *mapper, struct file_batch *batch, struct histogram *extent_sizes,
	       struct overlap *overlap, struct error *err);

/* @mapper may be NULL. */
void mapper_close(struct mapper *mapper);

#endif
