/* Looking for processes in /proc. */
#ifndef LIB_BASE_PROCESSES_H
#define LIB_BASE_PROCESSES_H

#include <stdbool.h>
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

/* Whether @process has the file with the canonical @path open for writing. */
bool process_writes_to(const struct process *process, const char *path);

#endif
