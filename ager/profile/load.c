/* Finding a profile by its name or path. */
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>

#include "ager/profile/geriatrix.h"

int profile_load(struct profile *profile, const char *name_or_path, struct error *err)
{
	char path[PATH_MAX];

	*profile = (struct profile){ 0 };
	if (!realpath(name_or_path, path))
		return error_errno(err, "%s", name_or_path);
	snprintf(profile->name, sizeof(profile->name), "%s", basename(path));
	return geriatrix_read_directory(profile, name_or_path, err);
}
