#include "lib/dev/page_cache.h"

#include <fcntl.h>
#include <linux/fs.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <unistd.h>

#include "lib/base/fdio.h"
#include "lib/dev/stack/disk.h"
#include "lib/dev/stack/loop_file.h"
#include "lib/dev/stack/storage.h"

#define WINDOW_PAGES 16384U

/* The kernel truncates the cache whenever the size of its buffers changes, as for a mount. */
bool page_cache_truncate(const struct device *dev)
{
	int own_bytes, other_bytes;

	if (ioctl(dev->claim_fd, BLKBSZGET, &own_bytes))
		return false;
	other_bytes = (uint32_t)own_bytes > dev->sector_bytes ? own_bytes / 2 : own_bytes * 2;
	return ioctl(dev->claim_fd, BLKBSZSET, &other_bytes) == 0 &&
	       ioctl(dev->claim_fd, BLKBSZSET, &own_bytes) == 0;
}

/* A store through a mapping dirties the page itself, whatever the state of its buffers. */
static int dirty_cached_pages(const struct device *dev, struct extent window, uint64_t page_bytes,
			      struct error *err)
{
	const size_t length_bytes = extent_bytes(&window);
	void *map = mmap(NULL, length_bytes, PROT_READ | PROT_WRITE, MAP_SHARED, dev->fd,
			 (off_t)window.start_bytes);
	volatile uint8_t *bytes = map;
	uint8_t is_cached[WINDOW_PAGES];
	int ret = 0;

	if (map == MAP_FAILED)
		return error_errno(err, "%s: cannot map it", dev->path);
	if (madvise(map, length_bytes, MADV_RANDOM) || mincore(map, length_bytes, is_cached))
		ret = error_errno(err, "%s: cannot examine its cache", dev->path);
	for (size_t at = 0; at < length_bytes && !ret; at += page_bytes)
		if (is_cached[at / page_bytes] & 1)
			bytes[at] = bytes[at];
	munmap(map, length_bytes);
	return ret;
}

/* A flush drops every other page. One that was read in since is rewritten unchanged. */
int page_cache_write_through(const struct device *dev, const struct extent_set *ranges,
			     struct error *err)
{
	const uint64_t page_bytes = (uint64_t)sysconf(_SC_PAGESIZE);

	extent_set_for_each(range, ranges) {
		struct extent window = { .end_bytes =
						 round_down_to(range->start_bytes, page_bytes) };

		while (window.end_bytes < range->end_bytes) {
			window.start_bytes = window.end_bytes;
			window.end_bytes = min_u64(window.start_bytes + WINDOW_PAGES * page_bytes,
						   range->end_bytes);
			if (dirty_cached_pages(dev, window, page_bytes, err))
				return -1;
		}
	}
	return device_flush(dev, err);
}

static void drop(int fd)
{
	if (fd >= 0 && fsync(fd) == 0)
		posix_fadvise(fd, 0, 0, POSIX_FADV_DONTNEED);
}

void page_cache_drop_beneath(const struct device *dev)
{
	struct storage storage;
	struct error ignored;

	if (!dev->is_block) {
		drop(dev->fd);
		return;
	}
	storage_of_device(&storage, dev->devno, &ignored);
	storage_for_each(place, &storage) {
		int fd;

		if (!place->above || !storage_is_first_on(&storage, place))
			continue;
		fd = place->inode ? loop_file_open(place->above) :
				    disk_open(place->devno, O_RDONLY);
		drop(fd);
		fd_close(&fd);
	}
	storage_free(&storage);
}
