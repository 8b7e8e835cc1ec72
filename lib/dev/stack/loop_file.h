/*
 * The file behind a loop device. The path that sysfs gives is no more than a hint: it may be
 * another namespace's, or deleted, or belong to another file by now.
 */
#ifndef LIB_DEV_STACK_LOOP_FILE_H
#define LIB_DEV_STACK_LOOP_FILE_H

#include <limits.h>
#include <sys/types.h>

#include "lib/base/error.h"

struct loop_file {
	dev_t devno;	/* the file's file system, or a block device */
	uint64_t inode; /* 0 for a block device */
	uint64_t offset_bytes;
	bool is_known; /* otherwise only the offset and the hint are */
	char hint[PATH_MAX];
};

/* Returns false unless @loop is a loop device that has a file. */
bool loop_file_of(struct loop_file *file, dev_t loop);

enum file_sight {
	FILE_FOUND,
	FILE_ON_MOUNT,	   /* not the file, but a folder of its file system */
	FILE_OUT_OF_REACH, /* its file system is mounted nowhere, so nobody can open it */
	FILE_HIDDEN,	   /* others may see it */
};

/* How many milliseconds a search through folders may take. */
enum search_effort {
	SEARCH_QUICK = 20,
	SEARCH_THOROUGH = 1000,
};

/* Looks for a path to the regular @file, here and in other namespaces. */
enum file_sight loop_file_find(const struct loop_file *file, enum search_effort effort,
			       char path[PATH_MAX]);

/* Opens the regular file of @loop for reading, if a quick search finds it; otherwise -1. */
int loop_file_open(dev_t loop);

#endif
