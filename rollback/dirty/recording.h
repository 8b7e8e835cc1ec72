/* What `record` leaves for `apply`: a dirty set, and what ties it to a device and an image. */
#ifndef ROLLBACK_DIRTY_RECORDING_H
#define ROLLBACK_DIRTY_RECORDING_H

#include <stdio.h>

#include "lib/text/reader.h"
#include "rollback/dirty/device_mark.h"
#include "rollback/dirty/dirty.h"
#include "rollback/dirty/landmarks.h"

/* All zeros is an empty one. Release it with dirty_free(). */
struct recording {
	struct dirty_set dirty;
	char tracer[16];
	char command[4096]; /* as a line for a shell, cut short if need be; or empty */
	bool command_failed;
	struct landmarks landmarks; /* at the start; none if the device was in use then */
	struct device_mark device;  /* at the end */
};

/* Everything but the ranges. */
struct json_object *recording_summary(const struct recording *recording);

/* Adds [offset, length] to the array @list. */
void recording_put_range(struct json_object *list, const struct extent *range);

/* The stream keeps any error. */
void recording_write(const struct recording *recording, FILE *stream);

/* Refuses a file that was cut short or changed. Open @reader with JSON_MAX_BYTES. */
int recording_read(struct recording *recording, struct text_reader *reader, struct error *err);

#endif
