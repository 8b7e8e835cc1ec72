/* The running kernel's version, for the few behaviours that cannot be asked for. */
#ifndef LIB_BASE_KERNEL_H
#define LIB_BASE_KERNEL_H

#include <stdbool.h>
#include <stdint.h>

bool kernel_is_at_least(uint32_t version, uint32_t patch_level);

#endif
