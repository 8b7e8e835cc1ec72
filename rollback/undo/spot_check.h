/*
 * A look at some blocks of the device, at a cost that does not grow with its size. It can show
 * that the device is not in the image's state, but never that it is.
 */
#ifndef ROLLBACK_UNDO_SPOT_CHECK_H
#define ROLLBACK_UNDO_SPOT_CHECK_H

#include "rollback/undo/baseline.h"

/* Where there is a proof already, and where the check is all there is. */
#define SPOTS_QUICK 4
#define SPOTS_THOROUGH 256

/*
 * Fails with EBADMSG, saying where, if the device differs from the image outside @dirty (which may
 * be NULL). It looks at the landmarks, the start of the device, @nr_spots blocks spread over the
 * device and as many over the image's data, and the neighbours of as many dirty ranges.
 */
int spot_check(const struct baseline *baseline, const struct extent_set *dirty, uint32_t nr_spots,
	       struct error *err);

/* Whether the device is the image with some changes: most blocks of the image's data are there. */
bool spots_mostly_agree(const struct baseline *baseline);

#endif
