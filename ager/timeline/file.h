/* Inside ager/timeline: the lines of a timeline file. */
#ifndef AGER_TIMELINE_FILE_H
#define AGER_TIMELINE_FILE_H

#include "ager/timeline/durations.h"
#include "lib/text/jsonio.h"

/* Writes @line, and releases it. The stream keeps any error. */
void timeline_write_line(FILE *stream, struct json_object *line);

/*
 * Copies an earlier timeline, less its summary, to @stream, or only checks it if that is NULL. It
 * must be of the run that @heading describes, and its last sample must be at @ops, or before if
 * @may_end_early. Fills @durations from it, and sets *@timed_from_ops to where they start: @ops
 * itself if it has none.
 */
int timeline_carry_over(struct text_reader *reader, const struct json_object *heading, uint64_t ops,
			bool may_end_early, FILE *stream, struct durations *durations,
			uint64_t *timed_from_ops, struct error *err);

#endif
