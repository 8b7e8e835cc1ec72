/* Putting an image's bytes on a device: what restoring, mending and switching share. */
#ifndef LIB_IMAGE_APPLY_RESTORER_H
#define LIB_IMAGE_APPLY_RESTORER_H

#include "lib/image/apply/holdback.h"

struct restorer {
	struct image *image;
	const struct device *dev;
	const struct restore_options *options;
	struct restore_result *result; /* is added to */
	struct holdback holdback;
};

/* Writes @ranges, or all if that is NULL, less what is held back. It does not flush. */
int restorer_write(const struct restorer *restorer, const struct extent_set *ranges,
		   struct error *err);

#endif
