#include "lib/dev/sysfs.h"

#include <limits.h>
#include <stdio.h>
#include <sys/sysmacros.h>

#include "lib/base/fdio.h"
#include "lib/text/fields.h"
#include "lib/text/units.h"

#define MAX_COLUMNS 32

int sysfs_read(dev_t devno, const char *name, char *buf, size_t size_bytes, struct error *err)
{
	char path[PATH_MAX];

	snprintf(path, sizeof(path), "/sys/dev/block/%u:%u/%s", major(devno), minor(devno), name);
	return read_small_file(path, buf, size_bytes, err);
}

int sysfs_read_numbers(dev_t devno, const char *name, uint64_t *numbers, size_t count,
		       struct error *err)
{
	char text[1024], *columns[MAX_COLUMNS];

	if (sysfs_read(devno, name, text, sizeof(text), err))
		return -1;
	if (split_fields(text, columns, MAX_COLUMNS) < count)
		return error_set(err, ENOTSUP, "the kernel's \"%s\" has fewer than %zu columns",
				 name, count);
	for (size_t i = 0; i < count; i++)
		if (parse_count(columns[i], &numbers[i], err))
			return error_wrap(err, "the kernel's \"%s\"", name);
	return 0;
}

int sysfs_read_number(dev_t devno, const char *name, uint64_t *number, struct error *err)
{
	return sysfs_read_numbers(devno, name, number, 1, err);
}

int sysfs_read_devno(dev_t devno, const char *name, dev_t *result, struct error *err)
{
	uint64_t major_number, minor_number;
	char text[32], *minor_text = text;

	if (sysfs_read(devno, name, text, sizeof(text), err) ||
	    parse_count(strsep(&minor_text, ":"), &major_number, err) ||
	    parse_count(minor_text ? minor_text : "", &minor_number, err))
		return -1;
	*result = makedev((uint32_t)major_number, (uint32_t)minor_number);
	return 0;
}
