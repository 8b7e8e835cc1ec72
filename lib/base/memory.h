/* How much more memory this process may take. */
#ifndef LIB_BASE_MEMORY_H
#define LIB_BASE_MEMORY_H

#include <stdint.h>

/*
 * The least of what the machine has available and what each cgroup above the process has left,
 * counting the page cache as free and swap not at all. UINT64_MAX if nothing can be learnt.
 * @top is "" but in tests, which give a folder that holds a proc/ and a sys/.
 */
uint64_t memory_available_bytes(const char *top);

#endif
