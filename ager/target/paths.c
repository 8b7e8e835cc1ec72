#include "ager/target/paths.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "lib/dev/usage.h"

void path_absolute(const char *path, char absolute[PATH_MAX])
{
	const char *name = basename(path);
	char folder[PATH_MAX], resolved[PATH_MAX];

	snprintf(folder, sizeof(folder), "%.*s.", (int)(name - path), path);
	if (!realpath(folder, resolved) ||
	    snprintf(absolute, PATH_MAX, "%s/%s", resolved[1] ? resolved : "", name) >= PATH_MAX)
		snprintf(absolute, PATH_MAX, "%s", path);
}

bool paths_are_same(const char *a, const char *b)
{
	char absolute_a[PATH_MAX], absolute_b[PATH_MAX];

	path_absolute(a, absolute_a);
	path_absolute(b, absolute_b);
	return strcmp(absolute_a, absolute_b) == 0 || paths_share_storage(a, b);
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
