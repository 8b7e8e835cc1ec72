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

#endif
