#include "rollback/live/capture.h"

#include <signal.h>
#include <unistd.h>

#include "lib/base/clock.h"
#include "lib/dev/page_cache.h"
#include "lib/dev/sysfs.h"
#include "lib/text/units.h"

/* By the clock, so that the benchmark's I/O never pays for waking us. */
#define DRAIN_INTERVAL_NS 20000000U

int capture_init(struct capture *capture, const struct dirty_source *source,
		 const struct capture_ops *ops, const struct trace_request *request,
		 struct error *err)
{
	const struct device *dev = request->dev;

	capture->tracer.source = source;
	capture->ops = ops;
	capture->dev = dev;
	if (!dev->is_block)
		return error_set(err, ENOTBLK, "%s is a file, not a block device", dev->path);
	if (geteuid() != 0)
		return error_set(err, EPERM, "tracing needs root");
	if (disk_locate(dev->devno, &capture->placement, err))
		return -1;
	if (sysfs_says(capture->placement.disk, "queue/dax", "1"))
		return error_set(err, ENOTSUP, "%s can be written by DAX, which no trace shows",
				 dev->path);
	if (sysfs_says(capture->placement.disk, "queue/zoned", "host-"))
		return error_set(err, ENOTSUP, "%s is zoned, and zone resets are not counted",
				 dev->path);
	return 0;
}

int capture_prepare_proof(struct capture *capture, const struct trace_request *request,
			  struct error *err)
{
	const dev_t devno = capture->dev->devno;
	struct storage storage;
	const bool failed =
		storage_of_device(&storage, devno, err) ||
		beneath_find(&capture->beneath, &storage, err) ||
		(request->is_automatic && beneath_check_local(&capture->beneath, devno, err)) ||
		sums_open(&capture->sums, capture->dev, &capture->placement, err) ||
		passthrough_open(&capture->passthrough, &storage, request->record_reads,
				 request->buffer_bytes, err);

	storage_free(&storage);
	return failed ? -1 : 0;
}

int capture_write(struct capture *capture, uint64_t sector, uint64_t nr_sectors, struct error *err)
{
	const uint64_t first = capture->placement.start_sector;
	const uint64_t start = max_u64(sector, first);
	const uint64_t end = min_u64(sector + nr_sectors,
				     first + capture->dev->size_bytes / KERNEL_SECTOR_BYTES);

	sums_add(&capture->sums, sector, nr_sectors);
	if (start >= end)
		return 0;
	return write_log_add(&capture->writes,
			     (struct extent){ (start - first) * KERNEL_SECTOR_BYTES,
					      (end - first) * KERNEL_SECTOR_BYTES },
			     err);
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
		if (capture->ops->drain(capture, last, &err) ||
		    passthrough_drain(&capture->passthrough, &err))
			dirty_doubt(&capture->dirty, "%s", err.text);
		beneath_drain(&capture->beneath);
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
	page_cache_drop_beneath(capture->dev);
	return device_flush(capture->dev, err);
}

int capture_start(struct tracer *tracer, struct error *err)
{
	struct capture *capture = container_of(tracer, struct capture, tracer);
	struct error doubt;

	if (passthrough_start(&capture->passthrough, err))
		return -1;
	if (flush_caches(capture, &doubt) || beneath_watch(&capture->beneath, &doubt) ||
	    witnesses_take(&capture->witnesses, capture->dev->devno, WITNESS_BESIDE, &doubt) ||
	    capture->ops->count_dropped(capture, &capture->dropped_before, &doubt) ||
	    sums_start(&capture->sums, &doubt))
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

static void audit_buffers(struct capture *capture, struct dirty_set *dirty)
{
	struct error err;
	uint64_t dropped;

	if (capture->ops->count_dropped(capture, &dropped, &err)) {
		dirty_doubt(dirty, "at the end, %s", err.text);
	} else if (dropped != capture->dropped_before) {
		dirty_doubt(dirty, "the kernel dropped %s events (a larger --buffer-size may help)",
			    format_count(dropped - capture->dropped_before).text);
		dirty->remedies |= REMEDY_LARGER_BUFFER;
	}
}

static void audit_size(const struct device *dev, struct dirty_set *dirty)
{
	uint64_t nr_sectors;
	struct error err;

	if (sysfs_read_number(dev->devno, "size", &nr_sectors, &err) ||
	    nr_sectors * KERNEL_SECTOR_BYTES != dev->size_bytes)
		dirty_doubt(dirty, "the device changed its size");
}

void capture_stop(struct tracer *tracer, struct dirty_set *dirty)
{
	struct capture *capture = container_of(tracer, struct capture, tracer);
	struct dirty_set sums = { 0 };
	struct error err;

	if (flush_caches(capture, &err))
		dirty_doubt(dirty, "%s", err.text);
	if (halt(capture, &err))
		dirty_doubt(dirty, "%s", err.text);
	/* At once, since a neighbour's writes may be counted too; but other reasons say more. */
	sums_audit(&capture->sums, &sums);
	if (write_log_drain(&capture->writes, &dirty->ranges, &err))
		dirty_doubt(dirty, "%s", err.text);
	if (!dirty_is_complete(&capture->dirty))
		dirty_doubt(dirty, "%s", capture->dirty.doubt);
	dirty_free(&capture->dirty);
	passthrough_audit(&capture->passthrough, dirty);
	audit_size(capture->dev, dirty);
	witnesses_check(&capture->witnesses, capture->dev->devno, WITNESS_BESIDE, dirty);
	beneath_audit(&capture->beneath, dirty);
	audit_buffers(capture, dirty);
	if (capture->ops->audit)
		capture->ops->audit(capture, dirty);
	if (dirty_is_complete(dirty) && !dirty_is_complete(&sums)) {
		dirty_doubt(dirty, "%s", sums.doubt);
		dirty->remedies |= sums.remedies;
	}
}

void capture_release(struct capture *capture)
{
	struct error ignored;

	if (capture->running)
		halt(capture, &ignored);
	write_log_free(&capture->writes);
	beneath_free(&capture->beneath);
	passthrough_close(&capture->passthrough);
	sums_close(&capture->sums);
}
