#include "ager/workload/writing.h"

#include <stddef.h>

const char *const data_mode_names[] = { "none", "final", "all", NULL };
