/* Inside ager/timeline: what is read from the file system for a sample. */
#ifndef AGER_TIMELINE_READING_H
#define AGER_TIMELINE_READING_H

#include "ager/timeline/timeline.h"

/*
 * Puts "fullness" and "free" into @reading. It syncs, so it leaves the run as it would have been
 * only where the file system has just committed.
 */
int reading_put_space(struct json_object *reading, const struct timeline_subject *subject,
		      struct error *err);

/* Remounts @target, and puts its grep test under @key, unless there is nothing to read. */
int reading_put_grep(struct json_object *reading, const char *key, struct target *target,
		     struct error *err);

#endif
