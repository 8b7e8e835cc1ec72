/*
 * Inside ager/timeline: the grep test of the same files on a fresh file system. The copy must lie
 * on what the aged one lies on, or the two times would compare disks.
 */
#ifndef AGER_TIMELINE_UNAGED_H
#define AGER_TIMELINE_UNAGED_H

#include "ager/target/target.h"

/* Whether a copy has a place without a device of its own: in memory, or beside an image file. */
bool unaged_has_place(const struct target *aged);

/* Fails unless @device may be formatted: blank, or with @force. It leaves it blank. */
int unaged_prepare_device(const struct target *aged, const char *device, bool force,
			  struct error *err);

/* Copies the files of @aged, and puts "unaged_grep" into @reading. @device may be NULL. */
int unaged_put_grep(struct json_object *reading, const struct target *aged, const char *device,
		    struct error *err);

#endif
