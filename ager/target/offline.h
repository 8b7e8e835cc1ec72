/* Inside ager/target: changing the target's file system while it is unmounted. */
#ifndef AGER_TARGET_OFFLINE_H
#define AGER_TARGET_OFFLINE_H

#include <signal.h>

#include "ager/target/target.h"
#include "lib/fs/fs.h"

struct offline {
	struct target *target;
	struct block_source *source;
	struct fs *fs;
	sigset_t signals; /* that were blocked before */
	int stop;	  /* the signal that had come before, or 0 */
};

/* Half a change is damage, so stop signals wait until offline_close(). Call that even on failure.
 */
int offline_open(struct offline *offline, struct target *target, struct error *err);

int offline_zero(const struct offline *offline, const struct extent_set *ranges,
		 struct progress *progress, struct error *err);

/* Flushes, and lets the kernel have the device again. Returns @ret, or -1 if that fails. */
int offline_close(struct offline *offline, int ret, struct error *err);

#endif
