/*
 * What keeps a half-restored target from mounting. The places where superblocks and partition
 * tables live are wiped first, and their new contents wait in memory until all else is flushed.
 */
#ifndef LIB_IMAGE_APPLY_HOLDBACK_H
#define LIB_IMAGE_APPLY_HOLDBACK_H

#include "lib/image/apply/patch.h"

/* All zeros is a closed one. */
struct holdback {
	struct extent_set places;
	uint8_t *bytes; /* of the places, one after another */
	bool wiped;
};

/* Wipes @dev for @image, and for each of its partitions. */
int holdback_begin(struct holdback *holdback, const struct device *dev, const struct image *image,
		   struct error *err);

/* Wipes the start of @dev alone. It changes no byte outside the places. */
int holdback_begin_start(struct holdback *holdback, const struct device *dev, uint64_t size_bytes,
			 struct error *err);

/* Takes out of @patch what must wait. Threads may do so at once, with patchs of their own. */
int holdback_take(const struct holdback *holdback, struct patch *patch, struct error *err);

/* Flushes @dev, writes what waited, and flushes again. Adds to @result. */
int holdback_commit(struct holdback *holdback, const struct device *dev, uint64_t size_bytes,
		    struct restore_result *result, struct error *err);

/* Wipes the places again, if they were wiped before, as far as @dev lets it. */
void holdback_retract(const struct holdback *holdback, const struct device *dev);

void holdback_free(struct holdback *holdback);

/* Whether @dev is what a restore left that was cut short. */
bool holdback_was_interrupted(const struct device *dev);

#endif
