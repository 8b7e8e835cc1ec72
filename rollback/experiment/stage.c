#include "rollback/experiment/stage.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/mount.h>
#include <sys/stat.h>

#include "lib/base/processes.h"
#include "lib/dev/mount_info.h"
#include "lib/dev/partitions.h"
#include "lib/dev/stack/disk.h"

static int choose_source(struct stage *stage, struct error *err)
{
	const struct device *dev = stage->dev;
	const dev_t own = stage->partition ? partitions_find(dev, stage->partition->place) : 0;

	if (!stage->partition || own) {
		snprintf(stage->source, sizeof(stage->source), "%s",
			 own ? disk_path(own).text : dev->path);
		return 0;
	}
	if (loop_attach_as(&stage->loop, dev->direct_fd,
			   &(struct loop_setup){ .place = stage->partition->place,
						 .sector_bytes = dev->sector_bytes,
						 .is_direct = true },
			   err))
		return -1;
	snprintf(stage->source, sizeof(stage->source), "%s", stage->loop.path);
	return 0;
}

int stage_mount(struct stage *stage, struct error *err)
{
	const struct mount_args *args = stage->args;

	if (!args->folder)
		return 0;
	clock_gettime(CLOCK_REALTIME_COARSE, &stage->mounted);
	if (choose_source(stage, err) || share_announce(stage->share, stage->source, err) ||
	    mount_attach(&stage->mount, stage->source, args->folder, stage->type, args->options,
			 err))
		return -1;
	share_confirm(stage->share);
	return 0;
}

bool stage_is_mounted(const struct stage *stage)
{
	struct stat source, device;
	struct mount_info info;
	struct error ignored;

	return stage->mount.path && mount_info_of(&info, stage->mount.path, &ignored) == 0 &&
	       stat(info.source, &source) == 0 && stat(stage->source, &device) == 0 &&
	       S_ISBLK(source.st_mode) && source.st_rdev == device.st_rdev;
}

/*
 * MNT_EXPIRE marks an idle mount and fails with EAGAIN. Any use takes the mark off, and a second
 * call unmounts one that still has it. Returns the errno, or 0.
 */
static int expire(const struct stage *stage)
{
	return umount2(stage->mount.path, MNT_EXPIRE | UMOUNT_NOFOLLOW) ? errno : 0;
}

/* Asking whether it is mounted is a use, so neither of these can unmount. */
bool stage_is_busy(struct stage *stage)
{
	stage->is_watched = false;
	return stage_is_mounted(stage) && expire(stage) == EBUSY;
}

void stage_watch(struct stage *stage)
{
	stage->is_watched = stage_is_mounted(stage) && expire(stage) == EAGAIN;
}

int stage_end_watch(struct stage *stage, bool *untouched, struct error *err)
{
	struct mount again;

	*untouched = stage->is_watched && expire(stage) == 0;
	stage->is_watched = false;
	if (!*untouched)
		return 0;
	if (mount_attach(&again, stage->source, stage->mount.path, stage->type,
			 stage->args->options, err))
		return -1;
	free(stage->mount.path);
	stage->mount = again;
	return 0;
}

int stage_unmount(struct stage *stage, struct error *err)
{
	const int ret = mount_detach(&stage->mount, err);
	struct process user;
	struct stat st;

	if (ret && err->code == EBUSY && stat(stage->mount.path, &st) == 0 &&
	    processes_find_user(st.st_dev, &user))
		error_set(
			err, EBUSY,
			"%s: cannot unmount: process %d (%s) is still using it, and is not ours to end; have --conclude make it let go",
			stage->mount.path, user.pid, user.name);
	mount_abandon(&stage->mount);
	loop_detach(&stage->loop);
	share_retract(stage->share);
	return ret;
}
