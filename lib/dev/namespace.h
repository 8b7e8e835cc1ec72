/* A mount namespace of the process's own, which keeps nobody else's file system busy. */
#ifndef LIB_DEV_NAMESPACE_H
#define LIB_DEV_NAMESPACE_H

#include "lib/base/error.h"

/*
 * Moves the process there, so that its mounts end with it and its children, however it ends. Call
 * it before any thread starts; a second call does nothing. Without root it fails with EPERM and
 * advises sudo.
 */
int namespace_enter(struct error *err);

/*
 * A folder in memory that only this namespace sees, so that not even SIGKILL leaves a mount point
 * behind. NULL before namespace_enter(), and where /run cannot be written.
 */
const char *namespace_private_folder(void);

/*
 * For a process that opens no more paths: moves it to a namespace with nothing but its root, so
 * that it keeps neither its old namespace nor a mount alive. It does what it can.
 */
void namespace_withdraw(void);

#endif
