/*
 * What lies beneath a block device: a partition's disk, the devices under a device-mapper or RAID
 * device, a loop device's file, and so on down. A write to one of them changes the device, and
 * neither its trace nor its counters need show it. Where the kernel's counts cannot rule such a
 * write out, any writer that had the layer open counts as one.
 */
#ifndef ROLLBACK_PROOF_BENEATH_H
#define ROLLBACK_PROOF_BENEATH_H

#include "lib/dev/stack/loop_file.h"
#include "lib/dev/stack/storage.h"
#include "rollback/dirty/dirty.h"

struct layer {
	dev_t devno;
	uint64_t inode;	 /* 0 for a block device */
	bool backs_loop; /* whose writes it gets as direct ones */
	enum file_sight sight;
	char path[PATH_MAX]; /* as @sight says */
	char name[256];
	/* Of the current recording: */
	bool is_counted, was_opened;
	uint64_t direct_sectors;
	int watch;	 /* of inotify, if the layer is found */
	int fanotify_fd; /* if only its file system is; or -1 */
};

/* All zeros has no layers. */
struct beneath {
	struct layer *layers;
	size_t count, capacity;
	bool watching;
	int inotify_fd;
};

/* Fails if a layer can be neither counted nor watched, as from inside some containers. */
int beneath_find(struct beneath *beneath, const struct storage *storage, struct error *err);
void beneath_free(struct beneath *beneath);

/* Fails if the device or a layer is on a network, where other machines can write to it unseen. */
int beneath_check_local(const struct beneath *beneath, dev_t devno, struct error *err);

/* Starts watching for writers, or forgets those seen so far. Call beneath_drain() now and then. */
int beneath_watch(struct beneath *beneath, struct error *err);
void beneath_drain(struct beneath *beneath);

/* Casts doubt on @dirty if anybody may have written to a layer since beneath_watch(). */
void beneath_audit(struct beneath *beneath, struct dirty_set *dirty);

#endif
