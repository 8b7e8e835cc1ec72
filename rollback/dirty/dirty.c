#include "rollback/dirty/dirty.h"

#include <stdarg.h>
#include <stdio.h>

void dirty_doubt(struct dirty_set *dirty, const char *fmt, ...)
{
	va_list args;

	if (!dirty_is_complete(dirty))
		return;
	va_start(args, fmt);
	vsnprintf(dirty->doubt, sizeof(dirty->doubt), fmt, args);
	va_end(args);
}

void dirty_free(struct dirty_set *dirty)
{
	extent_set_free(&dirty->ranges);
	*dirty = (struct dirty_set){ 0 };
}
