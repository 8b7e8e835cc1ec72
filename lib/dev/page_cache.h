/*
 * Getting past the kernel's page cache of a device.
 *
 * A file system can leave pages in it that no flush writes and no advice drops: ext4 does so with
 * each block of a fast commit, whose buffer it marks dirty in a page that is clean. They stay until
 * the device's last close. A direct write to such a page is quietly turned into a buffered one,
 * which finds the buffer dirty already, and so never reaches the medium.
 */
#ifndef LIB_DEV_PAGE_CACHE_H
#define LIB_DEV_PAGE_CACHE_H

#include "lib/dev/device.h"

/*
 * Drops every page of a claimed and flushed block device, those too, without any I/O. Returns false
 * if it cannot: without CAP_SYS_ADMIN, or if the kernel allows the device only one block size.
 */
bool page_cache_truncate(const struct device *dev);

/* Where that failed: sends on whatever was written to @ranges, flushed, and is still held back. */
int page_cache_write_through(const struct device *dev, const struct extent_set *ranges,
			     struct error *err);

/* Writes out and drops what is cached of a file, or of each layer beneath a block device. */
void page_cache_drop_beneath(const struct device *dev);

#endif
