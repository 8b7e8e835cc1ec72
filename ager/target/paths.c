#include "ager/target/paths.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

void path_absolute(const char *path, char absolute[PATH_MAX])
{
	const char *name = basename(path);
	char folder[PATH_MAX], resolved[PATH_MAX];

	snprintf(folder, sizeof(folder), "%.*s.", (int)(name - path), path);
	if (!realpath(folder, resolved) ||
	    snprintf(absolute, PATH_MAX, "%s/%s", resolved[1] ? resolved : "", name) >= PATH_MAX)
		snprintf(absolute, PATH_MAX, "%s", path);
}

const char *path_of_spare_folder(void)
{
	const char *folder = getenv("TMPDIR");

	return folder && *folder ? folder : "/var/tmp";
}

void path_for_rescue(const char *path, char rescue[PATH_MAX])
{
	snprintf(rescue, PATH_MAX, "%s/ager-%d-%s", path_of_spare_folder(), getpid(),
		 basename(path));
}
