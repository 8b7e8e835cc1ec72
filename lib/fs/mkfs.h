/* Formatting, by the system's mkfs.TYPE. */
#ifndef LIB_FS_MKFS_H
#define LIB_FS_MKFS_H

#include "lib/base/error.h"

struct mkfs_request {
	const char *type; /* "ext4", or any other that has a mkfs.TYPE */
	const char
		*options; /* the user's words, quoted as for a shell, or NULL; they override ours */
	uint64_t size_bytes; /* of the device */
	uint64_t nr_inodes; /* at least this many, where mkfs fixes the number; 0 for its default */
};

/* Fails, naming the package to install, unless mkfs.@type is there and the kernel has the type. */
int mkfs_check(const char *type, struct error *err);

/*
 * Formats @device_path, whatever is on it, so that no background initialisation is left for a
 * later mount to do. *@command_line, for provenance, is the caller's to free.
 */
int mkfs_run(const struct mkfs_request *request, const char *device_path, char **command_line,
	     struct error *err);

#endif
