/* Formatting, by the system's mkfs.TYPE. */
#ifndef LIB_FS_MKFS_H
#define LIB_FS_MKFS_H

#include "lib/base/error.h"

struct mkfs_request {
	const char *type; /* "ext4", or any other that has a mkfs.TYPE */
	/* The user's words, quoted as for a shell, or NULL. They override ours. */
	const char *options;
	uint64_t size_bytes; /* of the device */
	uint64_t nr_inodes; /* at least this many, where mkfs fixes the number; 0 for its default */
	bool fixed_hash; /* ext's folders split, and so take blocks, at the same names every time */
	bool is_zeroed;	 /* the device is, so a ramdisk need not be given zeros to hold */
};

/* Fails, naming the package to install, unless mkfs.@type is there and the kernel has the type. */
int mkfs_check(const char *type, struct error *err);

/* The inodes that ext2/3/4 will get, about, unless the user's options choose a number. */
uint64_t mkfs_ext_inodes(const struct mkfs_request *request);

/*
 * Formats @device_path so that no background initialisation is left for a later mount to do.
 * ext2/3/4, XFS, Btrfs and F2FS are told to overwrite whatever is there; for other types, wipe it
 * first. *@command_line, for provenance, is the caller's to free.
 */
int mkfs_run(const struct mkfs_request *request, const char *device_path, char **command_line,
	     struct error *err);

#endif
