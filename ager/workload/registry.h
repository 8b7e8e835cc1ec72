/* The workloads there are. */
#ifndef AGER_WORKLOAD_REGISTRY_H
#define AGER_WORKLOAD_REGISTRY_H

#include "ager/workload/workload.h"

/* Workload NAME defines NAME_options and NAME_workload. The first is the default. */
#define FOR_EACH_WORKLOAD(X) X(profile) X(fsfb) X(drift) X(git)

#define DECLARE_WORKLOAD(name)                           \
	extern const struct cli_option name##_options[]; \
	extern const struct workload_type name##_workload;
FOR_EACH_WORKLOAD(DECLARE_WORKLOAD)

#define WORKLOAD_ID(name) WORKLOAD_##name,
enum workload_id {
	FOR_EACH_WORKLOAD(WORKLOAD_ID) NR_WORKLOADS
};

/* Each is indexed by enum workload_id. The names end in NULL. */
extern const char *const workload_names[];
extern const struct workload_type *const workload_types[];
/* A group of options for each, to be parsed into a union workload_args[NR_WORKLOADS]. */
extern const struct cli_option workload_option_groups[];

#endif
