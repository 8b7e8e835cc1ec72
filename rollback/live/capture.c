#include "rollback/live/capture.h"

#include <signal.h>
#include <unistd.h>

#include "lib/base/clock.h"
#include "lib/dev/sysfs.h"
#include "lib/text/units.h"

/* By the clock, so that the benchmark's I/O never pays for waking us. */
#define DRAIN_INTERVAL_NS 20000000U

static bool queue_says(const struct capture *capture, const char *attribute, const char *prefix)
{
	struct error ignored;
	char text[32];

	return sysfs_read(capture->placement.disk, attribute, text, sizeof(text), &ignored) == 0 &&
	       strncmp(text, prefix, strlen(prefix)) == 0;
}

int capture_init(struct capture *capture, const struct dirty_source *source,
		 const struct capture_ops *ops, const struct device *dev, struct error *err)
{
	capture->tracer.source = source;
	capture->ops = ops;
	capture->dev = dev;
	if (!dev->is_block)
		return error_set(err, ENOTBLK, "%s is a file, not a block device", dev->path);
	if (geteuid() != 0)
		return error_set(err, EPERM, "tracing needs root");
	if (disk_locate(dev->devno, &capture->placement, err))
		return -1;
	if (queue_says(capture, "queue/dax", "1"))
		return error_set(err, ENOTSUP, "%s can be written by DAX, which no trace shows",
				 dev->path);
	if (queue_says(capture, "queue/zoned", "host-"))
		return error_set(err, ENOTSUP, "%s is zoned, and zone resets are not counted",
				 dev->path);
	return beneath_find(&capture->beneath, dev->devno, err);
}

int capture_write(struct capture *capture, uint64_t sector, uint64_t nr_sectors, struct error *err)
{
	const uint64_t first = capture->placement.start_sector;
	const uint64_t start = max_u64(sector, first);
	const uint64_t end = min_u64(sector + nr_sectors,
				     first + capture->dev->size_bytes / KERNEL_SECTOR_BYTES);

	if (start >= end)
		return 0;
	capture->traced_sectors += end - start;
	return write_log_add(&capture->writes,
			     (struct extent){ (start - first) * KERNEL_SECTOR_BYTES,
					      (end - first) * KERNEL_SECTOR_BYTES },
			     err);
}

void capture_passthrough(struct capture *capture)
{
	dirty_doubt(&capture->dirty, "a passthrough command was sent to the disk");
}

/* Returns false if the wait was ended by halt(). */
static bool rest(struct capture *capture)
{
	const uint64_t until_ns = clock_nanoseconds() + DRAIN_INTERVAL_NS;
	const struct timespec until = { (time_t)(until_ns / 1000000000U),
					(long)(until_ns % 1000000000U) };

	return sem_clockwait(&capture->finish, CLOCK_MONOTONIC, &until) != 0;
}

static void *pump(void *arg)
{
	struct capture *capture = arg;
	struct error err;
	sigset_t all;
	bool last;

	sigfillset(&all);
	pthread_sigmask(SIG_BLOCK, &all, NULL);
	do {
		last = !rest(capture);
		if (capture->ops->drain(capture, last, &err))
			dirty_doubt(&capture->dirty, "%s", err.text);
	} while (!last);
	return NULL;
}

/* Switches tracing off, and waits until the thread has taken the last event. */
static int halt(struct capture *capture, struct error *err)
{
	const int ret = capture->ops->enable(capture, false, err);

	sem_post(&capture->finish);
	pthread_join(capture->thread, NULL);
	sem_destroy(&capture->finish);
	capture->running = false;
	return ret;
}

/* A write that waits in a cache now would reach the device outside the recording. */
static int flush_caches(const struct capture *capture, struct error *err)
{
	beneath_flush(&capture->beneath);
	return device_flush(capture->dev, err);
}

/*
 * The counters are read before tracing starts and after it stops. So a write that slips in at
 * either end is counted and not traced, and the sums cannot agree.
 */
int capture_start(struct tracer *tracer, struct error *err)
{
	struct capture *capture = container_of(tracer, struct capture, tracer);
	struct error doubt;

	capture->traced_sectors = 0;
	if (flush_caches(capture, &doubt) || beneath_watch(&capture->beneath, &doubt) ||
	    disk_changed_sectors(capture->dev->devno, &capture->counted_sectors_before, &doubt) ||
	    capture->ops->count_dropped(capture, &capture->dropped_before, &doubt))
		dirty_doubt(&capture->dirty, "at the start, %s", doubt.text);
	if (capture->ops->enable(capture, true, err))
		return -1;
	sem_init(&capture->finish, 0, 0);
	errno = pthread_create(&capture->thread, NULL, pump, capture);
	if (errno)
		return error_errno(err, "cannot start a thread");
	capture->running = true;
	return 0;
}

static void audit_sums(struct capture *capture, struct dirty_set *dirty)
{
	uint64_t dropped, counted, nr_sectors;
	struct error err;

	if (capture->ops->count_dropped(capture, &dropped, &err) ||
	    disk_changed_sectors(capture->dev->devno, &counted, &err) ||
	    sysfs_read_number(capture->dev->devno, "size", &nr_sectors, &err)) {
		dirty_doubt(dirty, "at the end, %s", err.text);
		return;
	}
	dropped -= capture->dropped_before;
	counted -= capture->counted_sectors_before;
	if (dropped)
		dirty_doubt(dirty, "the kernel dropped %s events (a larger --buffer-size may help)",
			    format_count(dropped).text);
	else if (nr_sectors * KERNEL_SECTOR_BYTES != capture->dev->size_bytes)
		dirty_doubt(dirty, "the device changed its size");
	/* Some drivers count although this says that they do not. */
	else if (!counted && queue_says(capture, "queue/iostats", "0"))
		dirty_doubt(dirty, "the kernel keeps no counters for the device (iostats is 0)");
	else if (counted != capture->traced_sectors)
		dirty_doubt(dirty, "it shows %s sectors changed, and the kernel counted %s",
			    format_count(capture->traced_sectors).text, format_count(counted).text);
}

void capture_stop(struct tracer *tracer, struct dirty_set *dirty)
{
	struct capture *capture = container_of(tracer, struct capture, tracer);
	struct error err;

	if (flush_caches(capture, &err))
		dirty_doubt(dirty, "%s", err.text);
	if (halt(capture, &err) || write_log_drain(&capture->writes, &dirty->ranges, &err))
		dirty_doubt(dirty, "%s", err.text);
	if (!dirty_is_complete(&capture->dirty))
		dirty_doubt(dirty, "%s", capture->dirty.doubt);
	dirty_free(&capture->dirty);
	beneath_audit(&capture->beneath, dirty);
	audit_sums(capture, dirty);
}

void capture_release(struct capture *capture)
{
	struct error ignored;

	if (capture->running)
		halt(capture, &ignored);
	write_log_free(&capture->writes);
	beneath_free(&capture->beneath);
}
