/* --device: a device, or a file that stands for one, formatted and aged in place. */
#include "ager/target/kind.h"

#include <sys/stat.h>

#include "lib/dev/partitions.h"
#include "lib/dev/sysfs.h"

/* A partition takes after its disk, and a file's loop device after the disk that holds the file. */
static bool is_rotational(const struct device *device)
{
	dev_t devno = device->devno;
	struct error ignored;
	struct stat status;
	uint64_t rotational;

	if (!device->is_block && fstat(device->fd, &status) == 0)
		devno = status.st_dev;
	return (sysfs_read_number(devno, "queue/rotational", &rotational, &ignored) == 0 ||
		sysfs_read_number(devno, "../queue/rotational", &rotational, &ignored) == 0) &&
	       rotational;
}

static int open_device(struct target *target, enum target_use use, struct error *err)
{
	if (use != TARGET_LOOK && target_prepare_to_mount(target, use, err))
		return -1;
	if (device_open(&target->device, target->name,
			use == TARGET_LOOK ? DEVICE_READ : DEVICE_WRITE, err))
		return -1;
	target->format.size_bytes = target->device->size_bytes;
	target->format.rotational = is_rotational(target->device);
	if (target->format.size_bytes < MIB)
		return error_set(err, ENOSPC, "%s: is too small for a file system", target->name);
	if (use == TARGET_NEW && !target->args.force)
		return probe_check_overwrite(target->device, NULL, err);
	return 0;
}

static int hand_to_kernel(struct target *target, struct error *err)
{
	device_release(target->device);
	if (target->device->is_block)
		return 0;
	return loop_attach(&target->loop, target->device->fd, false, err);
}

static int create_device(struct target *target, const struct target_needs *needs, struct error *err)
{
	(void)needs;
	if (probe_wipe(target->device, err) || partitions_refresh(target->device, err) ||
	    hand_to_kernel(target, err) || target_format(target, err))
		return -1;
	return target_mount(target, NULL, err);
}

static int reopen_device(struct target *target, const struct target_needs *needs, const char *uuid,
			 struct error *err)
{
	(void)needs;
	return hand_to_kernel(target, err) ? -1 : target_mount(target, uuid, err);
}

static int finish_device(struct target *target, struct json_object *provenance,
			 struct progress *progress, struct error *err)
{
	(void)provenance;
	(void)progress;
	return device_flush(target->device, err);
}

const struct target_kind device_target = {
	.open = open_device,
	.create = create_device,
	.reopen = reopen_device,
	.finish = finish_device,
};
