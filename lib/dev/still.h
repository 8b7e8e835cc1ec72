/* Seeing to it that what is read as an image does not change meanwhile. */
#ifndef LIB_DEV_STILL_H
#define LIB_DEV_STILL_H

#include "lib/dev/device.h"

/* All zeros is one that watches nothing. */
struct stillness {
	const struct device *dev;
	uint64_t stamp;
	int inotify_fd; /* for a block device without counters of its own; or -1 */
};

/*
 * Refuses a @dev that is mounted read-write, otherwise in use, or open for writing, and keeps
 * agekit's writers out until it is closed.
 */
int still_begin(struct stillness *stillness, const struct device *dev, struct error *err);

/* Fails with ESTALE if it has been written to since. */
int still_check(const struct stillness *stillness, struct error *err);

void still_end(struct stillness *stillness);

#endif
