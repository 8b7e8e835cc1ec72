/* The type and sizes of a mounted file system. */
#ifndef LIB_FS_MOUNTED_H
#define LIB_FS_MOUNTED_H

#include "lib/base/error.h"

struct mounted_fs {
	uint32_t magic; /* as statfs() has it */
	uint32_t block_bytes;
	uint64_t size_bytes; /* as df counts, without fixed metadata; never of a realtime section */
	uint64_t realtime_bytes; /* of an XFS's realtime section, or 0 */
};

/* @path is a directory anywhere in it. */
int mounted_fs_of(struct mounted_fs *fs, const char *path, struct error *err);

#endif
