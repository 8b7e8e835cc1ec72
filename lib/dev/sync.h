/* Syncing one mounted file system, so that what the kernel then says of it is settled. */
#ifndef LIB_DEV_SYNC_H
#define LIB_DEV_SYNC_H

#include "lib/base/error.h"

/* Writes out what is pending on the file system of the directory @path, and on no other. */
int sync_file_system(const char *path, struct error *err);

#endif
