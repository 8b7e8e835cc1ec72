#include "ager/workload/registry.h"

#define NAME(name) #name,
const char *const workload_names[] = { FOR_EACH_WORKLOAD(NAME) NULL };

#define TYPE(name) &name##_workload,
const struct workload_type *const workload_types[] = { FOR_EACH_WORKLOAD(TYPE) };

#define GROUP(id)                                                      \
	{ #id, CLI_GROUP, WORKLOAD_##id * sizeof(union workload_args), \
	  .help = "Options of the " #id " workload", .group = id##_options },
const struct cli_option workload_option_groups[] = { FOR_EACH_WORKLOAD(GROUP){ 0 } };
