/*
 * Sparing a device that cannot zero quickly from having zeros written over zeros. After fstrim all
 * its free space counts as changed, and most disks read it back as it was.
 */
#ifndef LIB_IMAGE_APPLY_SIFT_H
#define LIB_IMAGE_APPLY_SIFT_H

#include "lib/image/apply/restore.h"

/*
 * Takes blocks out of @ranges in which both the image and the device have been read to hold zeros.
 * It reads only the stretches where a sample says that this will pay.
 */
int sift_zeros(struct extent_set *ranges, struct image *image, const struct device *dev,
	       const struct restore_options *options, struct error *err);

#endif
