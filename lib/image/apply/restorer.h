/* Putting an image's bytes on a device: what restoring, mending and switching share. */
#ifndef LIB_IMAGE_APPLY_RESTORER_H
#define LIB_IMAGE_APPLY_RESTORER_H

#include "lib/image/apply/holdback.h"
#include "lib/image/apply/read_back.h"

struct restorer {
	struct image *image;
	const struct device *dev;
	const struct restore_options *options;
	struct restore_result *result; /* is added to */
	struct holdback holdback;
	struct stream_sample *sample; /* is added to; NULL unless the image has no source */
};

/* Writes @ranges, or all if that is NULL, less what is held back. It does not flush. */
int restorer_write(const struct restorer *restorer, const struct extent_set *ranges,
		   struct error *err);

/* Once all is flushed: read_back(). If that fails, a target that was wiped is wiped again. */
int restorer_read_back(const struct restorer *restorer, const struct extent_set *ranges,
		       struct error *err);

#endif
