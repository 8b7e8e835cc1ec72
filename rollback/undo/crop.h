/* The part of a device that becomes a new image. */
#ifndef ROLLBACK_UNDO_CROP_H
#define ROLLBACK_UNDO_CROP_H

#include "lib/image/read/shape.h"
#include "rollback/undo/baseline.h"

/* All zeros is a closed one. It must stay where it is. */
struct crop {
	struct block_source *source;
	/* The device's bytes that it stands for, and where it differs from the old image's file. */
	struct extent_set taken, changes;
	struct device within;
	struct block_source *raw;
	struct shape shape;
};

/*
 * It has the old image's size, with a backup GPT back at that end, unless the command has grown the
 * file system or a partition on a larger device. A type without a reader takes all of the device,
 * unless its superblock and @dirty both stay within the old size.
 */
int crop_open(struct crop *crop, const struct baseline *baseline, const struct extent_set *dirty,
	      struct error *err);
void crop_close(struct crop *crop);

#endif
