/* Inside ager/timeline: the lines of a timeline file. */
#ifndef AGER_TIMELINE_FILE_H
#define AGER_TIMELINE_FILE_H

#include "lib/text/jsonio.h"

/* Writes @line, and releases it. The stream keeps any error. */
void timeline_write_line(FILE *stream, struct json_object *line);

/*
 * Copies an earlier timeline, less its summary, to @stream, or only checks it if that is NULL. It
 * must be of the run that @heading describes, and its last sample must be at @ops.
 */
int timeline_carry_over(struct text_reader *reader, const struct json_object *heading, uint64_t ops,
			FILE *stream, struct error *err);

#endif
