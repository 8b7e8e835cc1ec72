/*
 * The blocks that tell one state of a file system from another: the superblocks of ext4, XFS and
 * Btrfs and the checkpoints of F2FS, which change whenever it is mounted and written to.
 */
#ifndef ROLLBACK_DIRTY_LANDMARKS_H
#define ROLLBACK_DIRTY_LANDMARKS_H

#include "lib/disk/table.h"
#include "lib/image/image.h"

#define LANDMARK_BYTES (4 * KIB)
#define NR_LANDMARKS 19

uint64_t landmark_offset(size_t index);

/* A hash of each landmark, for as many as the device is large enough to have. */
struct landmarks {
	size_t count;
	uint32_t hashes[NR_LANDMARKS];
	/* Of a whole disk: where each partition starts, and all of its landmarks, or 0 past the
	 * end. */
	size_t nr_partitions;
	uint64_t partition_offsets[DISK_MAX_PARTITIONS];
	uint64_t partition_hashes[DISK_MAX_PARTITIONS * NR_LANDMARKS];
};

int landmarks_read(struct landmarks *landmarks, const struct device *dev, struct error *err);

/* Sets *@same unless a landmark that @image keeps has another hash there. */
int landmarks_compare(const struct landmarks *landmarks, struct image *image, bool *same,
		      struct error *err);

#endif
