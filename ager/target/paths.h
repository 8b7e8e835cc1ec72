/* The paths of files that may not exist yet. */
#ifndef AGER_TARGET_PATHS_H
#define AGER_TARGET_PATHS_H

#include <limits.h>

/* Resolves the folder of @path, and keeps its last name. Where that fails, it copies @path. */
void path_absolute(const char *path, char absolute[PATH_MAX]);

/* $TMPDIR, or else /var/tmp, which is not emptied on booting. */
const char *path_of_spare_folder(void);

/* A new name in the spare folder, for what could not be written to @path. */
void path_for_rescue(const char *path, char rescue[PATH_MAX]);

#endif
