/* How a run's files get their contents: what both the plan and its performance depend on. */
#ifndef AGER_WORKLOAD_WRITING_H
#define AGER_WORKLOAD_WRITING_H

/* --data: which files get contents, and not only space. */
enum data_mode {
	DATA_NONE,
	DATA_FINAL,
	DATA_ALL,
	DATA_HOLLOW, /* written extents, of which only the places are kept */
};

/* --allocate: how a file gets its blocks. */
enum allocation {
	ALLOCATE_FALLOCATE,
	ALLOCATE_BUFFERED, /* by write(), when the page cache is written back */
};

/* Their names, ending in NULL. */
extern const char *const data_mode_names[];
extern const char *const allocation_names[];

#endif
