#include "rollback/dirty/disk.h"

#include <stdio.h>
#include <sys/stat.h>

#include "lib/base/clock.h"
#include "lib/dev/sysfs.h"

#define IDLE_PATIENCE_SECONDS 2.0

/* Columns of the attributes "stat" and "inflight": the kernel's Documentation/block/stat.rst. */
#define STAT_WRITTEN_SECTORS 6
#define STAT_DISCARDED_SECTORS 13
#define INFLIGHT_WRITES 1

int disk_locate(dev_t devno, struct placement *placement, struct error *err)
{
	*placement = (struct placement){ 0 };
	if (sysfs_read_number(devno, "start", &placement->start_sector, err) == 0)
		return sysfs_read_devno(devno, "../dev", &placement->disk, err);
	return err->code == ENOENT ? sysfs_read_devno(devno, "dev", &placement->disk, err) : -1;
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
		if (sysfs_read_numbers(devno, "inflight", inflight, ARRAY_SIZE(inflight), err))
			return -1;
		if (!inflight[INFLIGHT_WRITES])
			break;
		if (clock_seconds() > deadline)
			return error_set(err, EBUSY, "writes were in flight");
		clock_sleep_ms(1);
	}
	if (sysfs_read_numbers(devno, "stat", stats, ARRAY_SIZE(stats), err))
		return -1;
	/* One sum, since a secure erase is counted as a write but traced as a discard. */
	*nr_sectors = stats[STAT_WRITTEN_SECTORS] + stats[STAT_DISCARDED_SECTORS];
	return 0;
}
