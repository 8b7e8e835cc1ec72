#include "rollback/dirty/device_mark.h"

#include <stdio.h>

#include "lib/base/fdio.h"
#include "lib/dev/probe.h"
#include "lib/dev/stack/counters.h"
#include "lib/dev/stack/disk.h"
#include "lib/dev/sysfs.h"
#include "lib/text/units.h"

static void read_counters(struct device_mark *mark)
{
	struct placement placement;
	struct error ignored;

	if (disk_locate(mark->devno, &placement, &ignored) ||
	    counters_changed_sectors(mark->devno, &mark->changed_sectors, &ignored) ||
	    read_small_file("/proc/sys/kernel/random/boot_id", mark->boot_id, sizeof(mark->boot_id),
			    &ignored)) {
		*mark->boot_id = '\0';
		return;
	}
	/* Since Linux 5.15. It grows when a loop device gets another file, say. */
	sysfs_read_number(placement.disk, "diskseq", &mark->disk_sequence, &ignored);
}

int device_mark_take(struct device_mark *mark, const struct device *dev, struct error *err)
{
	struct error ignored;
	struct probe probe;

	*mark = (struct device_mark){ .devno = dev->devno, .size_bytes = dev->size_bytes };
	snprintf(mark->path, sizeof(mark->path), "%s", dev->path);
	if (probe_device(dev, &probe, err))
		return -1;
	snprintf(mark->uuid, sizeof(mark->uuid), "%s", probe.uuid);
	if (!dev->is_block)
		return 0;
	witnesses_settle(dev->devno);
	read_counters(mark);
	witnesses_take(&mark->witnesses, dev->devno, WITNESS_ALL, &ignored);
	return 0;
}

static void check_witnesses(const struct device_mark *mark, struct dirty_set *dirty)
{
	struct dirty_set since = { 0 };

	witnesses_check(&mark->witnesses, mark->devno, WITNESS_ALL, &since);
	if (!dirty_is_complete(&since))
		dirty_doubt(dirty, "since the recording ended, %s", since.doubt);
}

int device_mark_check(const struct device_mark *mark, const struct device *dev,
		      struct dirty_set *dirty, struct error *err)
{
	struct device_mark now = { .devno = dev->devno };
	bool comparable;

	if (dev->is_block)
		read_counters(&now);
	/* Device numbers may change when the machine restarts. */
	comparable = *now.boot_id && strcmp(now.boot_id, mark->boot_id) == 0;
	if (mark->size_bytes != dev->size_bytes || (comparable && mark->devno != dev->devno))
		return error_set(err, EINVAL, "belongs to another device: %s (%s), not %s (%s)",
				 mark->path, format_size(mark->size_bytes).text, dev->path,
				 format_size(dev->size_bytes).text);
	if (!comparable || now.disk_sequence != mark->disk_sequence || !mark->witnesses.count)
		dirty_doubt(dirty, "nothing shows that %s is as the recording left it", dev->path);
	else if (now.changed_sectors != mark->changed_sectors)
		dirty_doubt(dirty, "%s has been written to since the recording ended", dev->path);
	else
		check_witnesses(mark, dirty);
	return 0;
}
