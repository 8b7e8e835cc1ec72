/* Reaching tracefs, debugfs and securityfs without mounting them where anybody could see it. */
#ifndef ROLLBACK_LIVE_KERNELFS_H
#define ROLLBACK_LIVE_KERNELFS_H

#include "lib/base/error.h"

/* All zeros is a closed one. */
struct kernelfs {
	char path[32]; /* its root, for this process only */
	int fd;
};

/*
 * Uses the file system of @type that is mounted at @usual_path, if there is one. Otherwise it makes
 * a mount that belongs to no namespace, and so ends with the process.
 */
int kernelfs_open(struct kernelfs *fs, const char *type, const char *usual_path, struct error *err);
void kernelfs_close(struct kernelfs *fs);

#endif
