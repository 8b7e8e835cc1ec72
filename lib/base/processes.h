/* Looking for processes in /proc. */
#ifndef LIB_BASE_PROCESSES_H
#define LIB_BASE_PROCESSES_H

#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

struct process {
	pid_t pid;
	pid_t parent;
	char name[32];
};

/* Returns true to end the search. */
typedef bool process_fn(void *ctx, const struct process *process);

/* Shows @fn every process but the caller. Returns whether it ended the search, and at which. */
bool processes_search(process_fn *fn, void *ctx, struct process *found);

/*
 * Finds another process that has a file open or mapped for writing, under any name: the one with
 * @inode on the file system @devno or, if @inode is 0, any node of the block device @devno.
 */
bool processes_find_writer(dev_t devno, uint64_t inode, struct process *found);

/* Finds another process that has its folder, or a file open, on the file system @devno. */
bool processes_find_user(dev_t devno, struct process *found);

#endif
