/* An operation: what a workload plans and the executor performs. */
#ifndef AGER_WORKLOAD_OP_H
#define AGER_WORKLOAD_OP_H

#include <limits.h>

#include "lib/base/error.h"

enum op_kind {
	OP_CREATE, /* a new file of length_bytes */
	OP_DELETE,
	OP_MKDIR,
	OP_APPEND, /* length_bytes at offset_bytes, which is the file's size so far */
	OP_WRITE,  /* this and the next three: length_bytes at offset_bytes */
	OP_RANDOM_WRITE,
	OP_READ,
	OP_RANDOM_READ,
	OP_TRUNCATE, /* to offset_bytes */
	OP_PUNCH,    /* length_bytes at offset_bytes */
	OP_RENAME,   /* path to other */
	OP_HARDLINK, /* other becomes a name of path */
	OP_SOFTLINK, /* other becomes a link to path */
	OP_READDIR,
	OP_REMOUNT,
	OP_FSTRIM,
	OP_PULL, /* this and the next are tasks of the git workload */
	OP_DROP,
	NR_OP_KINDS,
};

/* A file is named by a number, in decimal. All zeros is no path. */
struct op_path {
	/* From the root, ending in a slash, or "". It lives as long as the workload. */
	const char *folder;
	uint64_t file; /* 0 for the folder itself */
};

/* Work that its workload performs itself. It is not tried again for lack of space. */
struct op_task {
	int (*perform)(struct op_task *task, struct error *err);
	uint64_t allocated_bytes; /* once it is performed */
};

/*
 * Operations that share a file number, in path or other, are performed in the order of the plan.
 * The rest may overlap.
 */
struct op {
	enum op_kind kind;
	bool of_softlink; /* what is deleted is no regular file */
	bool fsync;	  /* the file, before closing it */
	uint32_t round;	  /* of a stretch of writing that is timed as a whole, from 1; or 0 */
	struct op_path path, other;
	uint64_t offset_bytes, length_bytes;
	struct op_task *task; /* valid until the next operation is planned */
};

/* Such an operation starts when all before it are done, and ends before the next is planned. */
static inline bool op_runs_alone(const struct op *op)
{
	return op->kind == OP_MKDIR || op->kind == OP_REMOUNT || op->kind == OP_FSTRIM || op->task;
}

/* Whether it gives length_bytes of a file their contents, or their space. */
static inline bool op_writes(const struct op *op)
{
	return op->kind == OP_CREATE || op->kind == OP_APPEND || op->kind == OP_WRITE ||
	       op->kind == OP_RANDOM_WRITE;
}

/* "create", "random_write", ... */
const char *op_kind_name(enum op_kind kind);

/* Spells out @path, relative to the root, and returns @text. */
const char *op_path_text(const struct op_path *path, char text[PATH_MAX]);

#endif
