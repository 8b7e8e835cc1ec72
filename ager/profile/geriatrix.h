/*
 * Geriatrix's profile directories (Kadekodi, Nagarajan and Ganger, USENIX ATC 2018): a table for
 * each axis, made of the number of rows, the rows, and then any text.
 */
#ifndef AGER_PROFILE_GERIATRIX_H
#define AGER_PROFILE_GERIATRIX_H

#include "ager/profile/profile.h"
#include "lib/text/reader.h"

/* Fills one axis of @profile, which must be empty. Surplus rows are used, with a warning. */
int geriatrix_read_table(struct profile *profile, enum profile_axis axis,
			 struct text_reader *reader, struct error *err);

int geriatrix_read_directory(struct profile *profile, const char *path, struct error *err);

/* Adds the three tables of @directory as inputs. */
int geriatrix_add_paths(struct path_set *paths, const char *directory, struct error *err);

#endif
