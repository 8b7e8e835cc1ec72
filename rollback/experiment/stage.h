/* The mount of one run: who is using it, and whether anybody has. */
#ifndef ROLLBACK_EXPERIMENT_STAGE_H
#define ROLLBACK_EXPERIMENT_STAGE_H

#include <time.h>

#include "lib/dev/loop.h"
#include "lib/dev/mount.h"
#include "lib/disk/table.h"
#include "rollback/experiment/args.h"
#include "rollback/experiment/share.h"

/* Set the first five. Without a folder in @args, nothing is ever mounted. */
struct stage {
	const struct mount_args *args;
	const struct share *share;
	const struct device *dev;
	const char *type;
	const struct disk_partition *partition; /* or NULL */
	char source[PATH_MAX];			/* what is mounted */
	struct loop loop; /* in place of a partition that the kernel does not have */
	struct mount mount;
	struct timespec mounted; /* by the clock that files' times come from */
	bool is_watched;
};

int stage_mount(struct stage *stage, struct error *err);

/* The command may have unmounted it. */
bool stage_is_mounted(const struct stage *stage);

/* Whether a process has a file or its folder there. It ends a watch. */
bool stage_is_busy(struct stage *stage);

/*
 * The second tells whether no path at all has led into the mount since the first. The watch costs
 * the benchmark nothing, but looking mounts an untouched file system anew: no process of the run
 * may be left by then.
 */
void stage_watch(struct stage *stage);
int stage_end_watch(struct stage *stage, bool *untouched, struct error *err);

/* If it stays busy this fails, names a process that is using it, and unmounts lazily. */
int stage_unmount(struct stage *stage, struct error *err);

#endif
