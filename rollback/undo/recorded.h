/* Whether ranges that were traced earlier still belong to an image and a device. */
#ifndef ROLLBACK_UNDO_RECORDED_H
#define ROLLBACK_UNDO_RECORDED_H

#include "rollback/dirty/recording.h"
#include "rollback/undo/baseline.h"

/* Refuses a device that a spot check finds changed outside @dirty; with --force, casts doubt. */
int recorded_check_rest(const struct baseline *baseline, struct dirty_set *dirty, uint32_t nr_spots,
			struct error *err);

/*
 * Reads the dirty set at @path. Refuses that of another device or image, and casts doubt on one
 * that may be out of date.
 */
int recorded_load(const struct baseline *baseline, const char *path, struct recording *recording,
		  struct error *err);

#endif
