#include "rollback/disk.h"

#include <stdio.h>
#include <sys/stat.h>

#include "lib/base/clock.h"
#include "lib/dev/usage.h"
#include "lib/text/fields.h"
#include "lib/text/units.h"

#define IDLE_PATIENCE_SECONDS 2.0

/* Columns of the attributes "stat" and "inflight": the kernel's Documentation/block/stat.rst. */
#define STAT_WRITTEN_SECTORS 6
#define STAT_DISCARDED_SECTORS 13
#define INFLIGHT_WRITES 1
#define MAX_COLUMNS 32

static int read_columns(dev_t devno, const char *attribute, uint64_t *numbers, size_t count,
			struct error *err)
{
	char text[1024], *columns[MAX_COLUMNS];

	if (sysfs_read(devno, attribute, text, sizeof(text), err))
		return -1;
	if (split_fields(text, columns, MAX_COLUMNS) < count)
		return error_set(err, ENOTSUP, "the kernel's \"%s\" has fewer than %zu columns",
				 attribute, count);
	for (size_t i = 0; i < count; i++)
		if (parse_count(columns[i], &numbers[i], err))
			return error_wrap(err, "the kernel's \"%s\"", attribute);
	return 0;
}

int disk_read_number(dev_t devno, const char *attribute, uint64_t *number, struct error *err)
{
	return read_columns(devno, attribute, number, 1, err);
}

int disk_read_devno(dev_t devno, const char *attribute, dev_t *result, struct error *err)
{
	uint64_t major_number, minor_number;
	char text[32], *minor_text = text;

	if (sysfs_read(devno, attribute, text, sizeof(text), err) ||
	    parse_count(strsep(&minor_text, ":"), &major_number, err) ||
	    parse_count(minor_text ? minor_text : "", &minor_number, err))
		return -1;
	*result = makedev((uint32_t)major_number, (uint32_t)minor_number);
	return 0;
}

int disk_locate(dev_t devno, struct placement *placement, struct error *err)
{
	*placement = (struct placement){ 0 };
	if (disk_read_number(devno, "start", &placement->start_sector, err) == 0)
		return disk_read_devno(devno, "../dev", &placement->disk, err);
	return err->code == ENOENT ? disk_read_devno(devno, "dev", &placement->disk, err) : -1;
}

int disk_node(dev_t devno, char path[PATH_MAX], struct error *err)
{
	static const char key[] = "DEVNAME=";
	char text[1024];
	const char *name;
	struct stat st;

	if (sysfs_read(devno, "uevent", text, sizeof(text), err))
		return -1;
	name = strstr(text, key);
	name = name ? name + strlen(key) : "";
	snprintf(path, PATH_MAX, "/dev/%.*s", (int)strcspn(name, "\n"), name);
	if (stat(path, &st) || !S_ISBLK(st.st_mode) || st.st_rdev != devno)
		return error_set(err, ENODEV, "device %u:%u has no node at %s", major(devno),
				 minor(devno), path);
	return 0;
}

int disk_changed_sectors(dev_t devno, uint64_t *nr_sectors, struct error *err)
{
	const double deadline = clock_seconds() + IDLE_PATIENCE_SECONDS;
	uint64_t inflight[INFLIGHT_WRITES + 1], stats[STAT_DISCARDED_SECTORS + 1];

	for (;;) {
		if (read_columns(devno, "inflight", inflight, ARRAY_SIZE(inflight), err))
			return -1;
		if (!inflight[INFLIGHT_WRITES])
			break;
		if (clock_seconds() > deadline)
			return error_set(err, EBUSY, "writes were in flight");
		clock_sleep_ms(1);
	}
	if (read_columns(devno, "stat", stats, ARRAY_SIZE(stats), err))
		return -1;
	/* One sum, since a secure erase is counted as a write but traced as a discard. */
	*nr_sectors = stats[STAT_WRITTEN_SECTORS] + stats[STAT_DISCARDED_SECTORS];
	return 0;
}
