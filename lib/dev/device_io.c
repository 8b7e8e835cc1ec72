/* The reads and writes of device.h. */
#include "lib/dev/device.h"

#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "lib/base/fdio.h"
#include "lib/base/stop.h"
#include "lib/dev/zeroing.h"

#define BUFFER_ALIGNMENT 4096
#define HUGE_PAGE_BYTES (2 * MIB)
#define BOUNCE_BYTES MIB
/* The kernel cannot be interrupted while it zeroes, so a large range goes in steps. */
#define ZERO_STEP_BYTES (4 * GIB)

/* In a short rollback, faulting a large buffer in page by page takes as long as the writes. */
void *device_buffer(size_t length_bytes)
{
	const bool is_huge = length_bytes == HUGE_PAGE_BYTES;
	void *buf = aligned_alloc(is_huge ? HUGE_PAGE_BYTES : BUFFER_ALIGNMENT,
				  (size_t)round_up_to(max_u64(length_bytes, 1), BUFFER_ALIGNMENT));

	if (buf && is_huge)
		madvise(buf, length_bytes, MADV_HUGEPAGE);
	return buf;
}

static int check_range(const struct device *dev, uint64_t offset_bytes, uint64_t length_bytes,
		       struct error *err)
{
	if (range_fits(offset_bytes, length_bytes, dev->size_bytes))
		return 0;
	return error_set(err, ERANGE,
			 "%s: %" PRIu64 " bytes at offset %" PRIu64
			 " reach past its end at %" PRIu64,
			 dev->path, length_bytes, offset_bytes, dev->size_bytes);
}

static bool whole_sectors(const struct device *dev, uint64_t offset_bytes, uint64_t length_bytes)
{
	return (offset_bytes | length_bytes) % dev->sector_bytes == 0;
}

static bool is_aligned(const struct device *dev, const void *buf)
{
	return (uintptr_t)buf % min_u64(dev->sector_bytes, BUFFER_ALIGNMENT) == 0;
}

int device_io_fd(const struct device *dev)
{
	return dev->direct_fd >= 0 ? dev->direct_fd : dev->fd;
}

bool device_takes_as_is(const struct device *dev, const void *buf, size_t length_bytes,
			uint64_t offset_bytes)
{
	return range_fits(offset_bytes, length_bytes, dev->size_bytes) &&
	       whole_sectors(dev, offset_bytes, length_bytes) && is_aligned(dev, buf);
}

/* The first sectors that a range touches, as many as a bounce buffer holds. */
struct window {
	uint64_t offset_bytes;
	size_t length_bytes;
	size_t skip_bytes; /* before the range starts */
	size_t used_bytes; /* of the range */
};

static struct window first_window(const struct device *dev, uint64_t offset_bytes,
				  uint64_t length_bytes)
{
	struct window window = { .offset_bytes = round_down_to(offset_bytes, dev->sector_bytes) };

	window.skip_bytes = (size_t)(offset_bytes - window.offset_bytes);
	window.used_bytes = (size_t)min_u64(length_bytes, BOUNCE_BYTES - window.skip_bytes);
	window.length_bytes =
		(size_t)round_up_to(window.skip_bytes + window.used_bytes, dev->sector_bytes);
	return window;
}

int device_read(const struct device *dev, void *buf, size_t length_bytes, uint64_t offset_bytes,
		struct error *err)
{
	uint8_t *bounce;
	int ret = 0;

	if (check_range(dev, offset_bytes, length_bytes, err))
		return -1;
	if (whole_sectors(dev, offset_bytes, length_bytes) && is_aligned(dev, buf))
		return fd_read_at(device_io_fd(dev), dev->path, buf, length_bytes, offset_bytes,
				  err);
	bounce = device_buffer(first_window(dev, offset_bytes, length_bytes).length_bytes);
	if (!bounce)
		return error_no_memory(err);
	for (size_t done = 0; done < length_bytes && !ret;) {
		const struct window w = first_window(dev, offset_bytes + done, length_bytes - done);

		ret = fd_read_at(dev->direct_fd, dev->path, bounce, w.length_bytes, w.offset_bytes,
				 err);
		if (!ret)
			memcpy((uint8_t *)buf + done, bounce + w.skip_bytes, w.used_bytes);
		done += w.used_bytes;
	}
	free(bounce);
	return ret;
}

/* Writes @buf, or zeros if it is NULL, through an aligned copy. */
static int write_bounced(const struct device *dev, const uint8_t *buf, uint64_t length_bytes,
			 uint64_t offset_bytes, struct error *err)
{
	/* Two threads may each own a part of one sector. */
	const bool partial = !whole_sectors(dev, offset_bytes, length_bytes);
	uint8_t *bounce = device_buffer(first_window(dev, offset_bytes, length_bytes).length_bytes);
	int ret = bounce ? 0 : error_no_memory(err);

	if (partial)
		pthread_mutex_lock(dev->partial_sector_lock);
	for (uint64_t done = 0; done < length_bytes && !ret;) {
		const struct window w = first_window(dev, offset_bytes + done, length_bytes - done);

		if (w.used_bytes != w.length_bytes)
			ret = fd_read_at(device_io_fd(dev), dev->path, bounce, w.length_bytes,
					 w.offset_bytes, err);
		if (buf)
			memcpy(bounce + w.skip_bytes, buf + done, w.used_bytes);
		else
			memset(bounce + w.skip_bytes, 0, w.used_bytes);
		if (!ret)
			ret = fd_write_at(device_io_fd(dev), dev->path, bounce, w.length_bytes,
					  w.offset_bytes, err);
		done += w.used_bytes;
		if (!ret && done < length_bytes)
			ret = stop_check(err);
	}
	if (partial)
		pthread_mutex_unlock(dev->partial_sector_lock);
	free(bounce);
	return ret;
}

int device_write(const struct device *dev, const void *buf, size_t length_bytes,
		 uint64_t offset_bytes, struct error *err)
{
	if (check_range(dev, offset_bytes, length_bytes, err))
		return -1;
	if (whole_sectors(dev, offset_bytes, length_bytes) && is_aligned(dev, buf))
		return fd_write_at(device_io_fd(dev), dev->path, buf, length_bytes, offset_bytes,
				   err);
	return write_bounced(dev, buf, length_bytes, offset_bytes, err);
}

static int zero_sectors(const struct device *dev, uint64_t offset_bytes, uint64_t length_bytes,
			struct error *err)
{
	if (zeroing_try(dev, offset_bytes, length_bytes))
		return 0;
	return write_bounced(dev, NULL, length_bytes, offset_bytes, err);
}

int device_zero(const struct device *dev, uint64_t offset_bytes, uint64_t length_bytes,
		struct error *err)
{
	const uint64_t end = offset_bytes + length_bytes;
	const uint64_t inner_start = min_u64(round_up_to(offset_bytes, dev->sector_bytes), end);
	const uint64_t inner_end = max_u64(round_down_to(end, dev->sector_bytes), inner_start);

	if (check_range(dev, offset_bytes, length_bytes, err))
		return -1;
	if (offset_bytes < inner_start &&
	    write_bounced(dev, NULL, inner_start - offset_bytes, offset_bytes, err))
		return -1;
	for (uint64_t at = inner_start; at < inner_end; at += ZERO_STEP_BYTES)
		if ((at > inner_start && stop_check(err)) ||
		    zero_sectors(dev, at, min_u64(ZERO_STEP_BYTES, inner_end - at), err))
			return -1;
	return inner_end < end ? write_bounced(dev, NULL, end - inner_end, inner_end, err) : 0;
}

int device_flush(const struct device *dev, struct error *err)
{
	if (fsync(dev->fd))
		return error_errno(err, "%s: cannot flush", dev->path);
	if (dev->is_block)
		posix_fadvise(dev->fd, 0, 0, POSIX_FADV_DONTNEED);
	return 0;
}

int device_populated(const struct device *dev, struct extent_set *ranges, struct error *err)
{
	uint64_t at = 0;

	while (!dev->is_block && at < dev->size_bytes) {
		const off_t data = lseek(dev->fd, (off_t)at, SEEK_DATA);
		const off_t hole = data < 0 ? -1 : lseek(dev->fd, data, SEEK_HOLE);

		if (data < 0 && errno == ENXIO)
			return 0;
		if (hole <= data)
			break;
		at = min_u64((uint64_t)hole, dev->size_bytes);
		if (extent_set_add(ranges, (uint64_t)data, at - min_u64((uint64_t)data, at), err))
			return -1;
	}
	return extent_set_add(ranges, at, dev->size_bytes - at, err);
}
