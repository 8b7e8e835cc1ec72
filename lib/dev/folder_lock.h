/*
 * Locks on bytes of a folder, which stand for things that cannot be locked themselves: a file that
 * does not exist yet or is replaced, and a device that others must be free to lock. They leave
 * nothing in the folder, last until @folder_fd is closed, and do not reach other machines. Where
 * the file system has no locks, taking one succeeds.
 */
#ifndef LIB_DEV_FOLDER_LOCK_H
#define LIB_DEV_FOLDER_LOCK_H

#include "lib/extent/extent_set.h"

/* Whether anybody else has one of @bytes. */
bool folder_lock_is_held(int folder_fd, struct extent bytes);

/* Takes @own_byte, unless another has one of @rivals after a brief wait for one that is leaving. */
bool folder_lock_take(int folder_fd, uint64_t own_byte, struct extent rivals);

/* The same for the byte that stands for @name, which nobody else may have. */
bool folder_lock_take_name(int folder_fd, const char *name);

#endif
