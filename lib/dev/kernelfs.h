/* Reaching tracefs, debugfs and their like without mounting them where anybody could see it. */
#ifndef LIB_DEV_KERNELFS_H
#define LIB_DEV_KERNELFS_H

#include "lib/base/error.h"

/* All zeros is a closed one. */
struct kernelfs {
	char path[32]; /* its root, for this process only */
	int fd;
};

/*
 * Makes a mount that belongs to no namespace, and so ends with the process and keeps no other busy:
 * a copy of the one at @usual_path (which may be NULL) if there is one, or else a new one of @type.
 */
int kernelfs_open(struct kernelfs *fs, const char *type, const char *usual_path, struct error *err);

/* A list of these ends in { 0 }. A flag has no value. */
struct kernelfs_option {
	const char *key, *value;
};

/* Always a new one. @options may be NULL. */
int kernelfs_make(struct kernelfs *fs, const char *type, const struct kernelfs_option *options,
		  struct error *err);

void kernelfs_close(struct kernelfs *fs);

#endif
