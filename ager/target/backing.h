/*
 * Inside ager/target: where a ramdisk's bytes are. That is a memfd, a sparse file on the kernel's
 * own tmpfs; or, if memory cannot hold them, a sparse file on the output's disk. Neither has a
 * name, so neither can outlive the process.
 */
#ifndef AGER_TARGET_BACKING_H
#define AGER_TARGET_BACKING_H

#include "ager/target/target.h"

/* Refuses @needs that there is no room for. Otherwise it makes the target's device. */
int backing_open(struct target *target, const struct target_needs *needs, struct error *err);

/* Attaches the target's loop device, which looks the same to mkfs wherever the bytes are. */
int backing_attach(struct target *target, struct error *err);

/* Fails, with ENOMEM, if little more than what saving needs is left. */
int backing_check_spare(const struct target *target, struct error *err);

/* A progress of saving that frees what has been saved, and passes the news on. */
struct backing_eater {
	struct progress progress, *next;
	const struct device *device;
	uint64_t eaten_bytes;
};

/* Returns @next itself, unless the output's disk cannot hold the ramdisk and its image too. */
struct progress *backing_eat(struct backing_eater *eater, const struct target *target,
			     struct progress *next);

#endif
