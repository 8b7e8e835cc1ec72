/* Keeping the kernel's partitions of a disk in step with the table on it. */
#ifndef LIB_DEV_PARTITIONS_H
#define LIB_DEV_PARTITIONS_H

#include "lib/dev/device.h"

/*
 * Call it after the flush. It does nothing if they agree already, so udev is not woken for nothing,
 * or if @dev is no claimed disk that can have partitions. Fails if a stale one is still open.
 */
int partitions_refresh(const struct device *dev, struct error *err);

/* The kernel's partition of @dev that lies exactly at @place and has a node in /dev; or 0. */
dev_t partitions_find(const struct device *dev, struct extent place);

#endif
