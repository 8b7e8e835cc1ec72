/* How a run's files get their contents: what both the plan and its performance depend on. */
#ifndef AGER_WORKLOAD_WRITING_H
#define AGER_WORKLOAD_WRITING_H

/* --data: which files get contents, and not only space. */
enum data_mode {
	DATA_NONE,
	DATA_FINAL,
	DATA_ALL,
};

/* Their names, ending in NULL. */
extern const char *const data_mode_names[];

#endif
