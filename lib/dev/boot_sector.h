/* Telling a partition table from what only looks like one at the start of a file system. */
#ifndef LIB_DEV_BOOT_SECTOR_H
#define LIB_DEV_BOOT_SECTOR_H

#include <stdbool.h>

/*
 * libblkid has found both a superblock and a partition table of @type, which may be empty, in what
 * is open at @fd. Returns whether the first sectors prove that there are no partitions.
 */
bool boot_sector_disproves(int fd, const char *type);

#endif
