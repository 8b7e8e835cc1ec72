/* Copying one file's contents, so that holes stay holes and unwritten ranges stay unwritten. */
#ifndef AGER_COPY_CONTENTS_H
#define AGER_COPY_CONTENTS_H

#include "lib/base/error.h"

/* @to_fd is a new, empty file. @name is for messages. The source must have been synced. */
int contents_copy(int from_fd, int to_fd, uint64_t size_bytes, const char *name, struct error *err);

#endif
