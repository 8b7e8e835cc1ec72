#include "rollback/saved/place.h"

#include <inttypes.h>

#include "lib/dev/stack/disk.h"

/* The part of the traced disk that is ours. */
struct window {
	uint64_t start_sector;
	bool shared; /* what lies outside belongs to other partitions */
};

static int find_window(const struct ledger *ledger, const struct place_request *request,
		       struct window *window, struct error *err)
{
	const struct device *dev = request->dev;
	struct placement placement = { 0 };

	/* A file has no number to check: it may be a copy of any device. */
	if (dev->is_block && disk_locate(dev->devno, &placement, err))
		return -1;
	if (dev->is_block && (ledger->device == dev->devno || ledger->device == placement.disk))
		*window = (struct window){ placement.start_sector, ledger->device != dev->devno };
	else if (dev->is_block && !request->any_device)
		return error_set(
			err, EINVAL,
			"belongs to another device: %u,%u, and %s is %u,%u; use --force if its number has changed",
			major(ledger->device), minor(ledger->device), dev->path, major(dev->devno),
			minor(dev->devno));
	if (request->offset_sectors)
		window->start_sector = *request->offset_sectors;
	else
		ledger_partition_start(ledger, &window->start_sector);
	return 0;
}

static int misplaced(const char *where, uint64_t offset_bytes, const struct window *window,
		     struct error *err)
{
	return error_set(err, ERANGE,
			 "reaches %s: it writes sector %" PRIu64
			 ", and the device was taken to start at sector %" PRIu64
			 "; if that is wrong, give --offset",
			 where, offset_bytes / KERNEL_SECTOR_BYTES, window->start_sector);
}

int place_writes(const struct ledger *ledger, const struct place_request *request,
		 struct extent_set *ranges, struct error *err)
{
	struct window window = { 0 };
	uint64_t first, limit;

	if (find_window(ledger, request, &window, err))
		return -1;
	first = window.start_sector * KERNEL_SECTOR_BYTES;
	limit = first + request->dev->size_bytes;
	extent_set_for_each(extent, &ledger->written) {
		const uint64_t start = max_u64(extent->start_bytes, first);
		const uint64_t end = min_u64(extent->end_bytes, limit);

		if (!window.shared && extent->start_bytes < first)
			return misplaced("before the start of the device", extent->start_bytes,
					 &window, err);
		if (!window.shared && extent->end_bytes > limit)
			return misplaced("past the end of the device", extent->end_bytes - 1,
					 &window, err);
		if (start >= end)
			continue;
		if (end - first > request->image_bytes)
			return misplaced("past the end of the image", end - 1, &window, err);
		if (extent_set_add(ranges, start - first, end - start, err))
			return -1;
	}
	return 0;
}
