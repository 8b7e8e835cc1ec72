#include "lib/base/kernel.h"

#include <stdlib.h>
#include <sys/utsname.h>

bool kernel_is_at_least(uint32_t version, uint32_t patch_level)
{
	struct utsname names = { 0 };
	uint64_t own_version;
	char *dot;

	uname(&names);
	own_version = strtoul(names.release, &dot, 10);
	return own_version != version ? own_version > version :
					strtoul(dot + 1, NULL, 10) >= patch_level;
}
