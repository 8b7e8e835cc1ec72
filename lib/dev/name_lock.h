/*
 * A lock on a name in a folder, which agekit programs take for each file that they write. It holds
 * before the file exists and while it is replaced, leaves nothing in the folder, and ends with the
 * process. It does not reach other machines.
 */
#ifndef LIB_DEV_NAME_LOCK_H
#define LIB_DEV_NAME_LOCK_H

#include <stdbool.h>

/*
 * Locks @name until @folder_fd is closed. Returns false if another has it, after a brief wait for
 * one that is leaving. Where the file system has no locks, it succeeds.
 */
bool name_lock_take(int folder_fd, const char *name);

#endif
