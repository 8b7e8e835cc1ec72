/*
 * What lies beneath a block device: a partition's disk, the devices under a device-mapper or RAID
 * device, a loop device's file, and so on down. A write to one of them changes the device, and
 * neither its trace nor its counters need show it.
 */
#ifndef ROLLBACK_LIVE_BENEATH_H
#define ROLLBACK_LIVE_BENEATH_H

#include <limits.h>
#include <sys/types.h>

#include "rollback/dirty/dirty.h"

struct layer {
	char path[PATH_MAX];
	char loop[32]; /* the loop device that it backs, or empty */
	int watch;
};

/* All zeros has no layers. */
struct beneath {
	struct layer *layers;
	size_t count, capacity;
	bool watching;
	int inotify_fd;
};

/* Fails if a layer is out of reach, as from inside a container; those found so far remain. */
int beneath_find(struct beneath *beneath, dev_t devno, struct error *err);
void beneath_free(struct beneath *beneath);

/* Writes out what the kernel has cached of each layer, and forgets it. */
void beneath_flush(const struct beneath *beneath);

/* Starts watching for writers, or forgets those seen so far. */
int beneath_watch(struct beneath *beneath, struct error *err);

/* Casts doubt on @dirty if anybody may have written to a layer since beneath_watch(). */
void beneath_audit(const struct beneath *beneath, struct dirty_set *dirty);

#endif
