#include "ager/target/offline.h"

#include <linux/fs.h>
#include <sys/ioctl.h>

#include "lib/base/stop.h"

int offline_open(struct offline *offline, struct target *target, struct error *err)
{
	*offline = (struct offline){ .target = target };
	stop_hold(&offline->signals);
	offline->stop = stop_take();
	if ((target->device->is_block && device_claim(target->device, err)) ||
	    source_from_device(&offline->source, target->device, err))
		return -1;
	return fs_open(&offline->fs, offline->source, err);
}

int offline_zero(const struct offline *offline, const struct extent_set *ranges,
		 struct progress *progress, struct error *err)
{
	const uint64_t total_bytes = extent_set_bytes(ranges);
	uint64_t done_bytes = 0;

	extent_set_for_each(range, ranges) {
		if (device_zero(offline->target->device, range->start_bytes, extent_bytes(range),
				err))
			return -1;
		done_bytes += extent_bytes(range);
		progress_report(progress, done_bytes, total_bytes);
	}
	return 0;
}

/* The loop device may have cached what was changed underneath it. */
static int flush(const struct target *target, struct error *err)
{
	if (*target->loop.path && ioctl(target->loop.fd, BLKFLSBUF, 0))
		return error_errno(err, "%s: cannot flush", target->loop.path);
	return device_flush(target->device, err);
}

int offline_close(struct offline *offline, int ret, struct error *err)
{
	struct target *target = offline->target;
	struct error ignored;

	fs_close(offline->fs);
	source_close(offline->source);
	if (flush(target, ret ? &ignored : err))
		ret = -1;
	if (target->device->is_block)
		device_release(target->device);
	if (offline->stop)
		raise(offline->stop);
	pthread_sigmask(SIG_SETMASK, &offline->signals, NULL);
	return ret;
}
