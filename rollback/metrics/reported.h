/* $ROLLBACK_METRICS: the file in which a benchmark reports numbers of its own. */
#ifndef ROLLBACK_METRICS_REPORTED_H
#define ROLLBACK_METRICS_REPORTED_H

#include <limits.h>

#include "rollback/metrics/fio.h"
#include "rollback/metrics/patterns.h"

#define REPORTED_MAX_BYTES (32 * MIB)

/* All zeros is none. */
struct metrics_file {
	char folder[PATH_MAX - 64];
	char path[PATH_MAX];
};

/* Makes it in a temporary folder that is not under @mount_point, which may be NULL. */
int metrics_file_create(struct metrics_file *file, const char *mount_point, struct error *err);
void metrics_file_remove(struct metrics_file *file);

/* Leaves it empty, and open to any user who is told its name. */
int metrics_file_reset(const struct metrics_file *file, struct error *err);

/*
 * Takes "name value" lines, flat JSON objects, agekit's own JSON and fio's, in any order; the last
 * goes to @fio. What is wrong with them becomes a warning. A name that one of @patterns has is left
 * to that.
 */
void reported_parse(const void *data, size_t length_bytes, const struct patterns *patterns,
		    struct metrics *metrics, struct fio_output *fio);

/* The same for what the file holds. */
void metrics_file_read(const struct metrics_file *file, const struct patterns *patterns,
		       struct metrics *metrics, struct fio_output *fio);

#endif
