#include "ager/workload/writing.h"

#include <stddef.h>

const char *const data_mode_names[] = { "none", "final", "all", "hollow", NULL };
const char *const allocation_names[] = { "fallocate", "buffered", NULL };
