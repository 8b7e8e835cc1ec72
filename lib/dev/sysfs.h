/* A block device's attributes in sysfs. A name may be a path, such as "queue/dax" or "../dev". */
#ifndef LIB_DEV_SYSFS_H
#define LIB_DEV_SYSFS_H

#include <stdint.h>
#include <sys/types.h>

#include "lib/base/error.h"

/* All fail with ENOENT where the device has no such attribute. */
int sysfs_read(dev_t devno, const char *name, char *buf, size_t size_bytes, struct error *err);

/* The first @count columns of an attribute such as "stat". */
int sysfs_read_numbers(dev_t devno, const char *name, uint64_t *numbers, size_t count,
		       struct error *err);

int sysfs_read_number(dev_t devno, const char *name, uint64_t *number, struct error *err);

/* An attribute of the form MAJOR:MINOR. */
int sysfs_read_devno(dev_t devno, const char *name, dev_t *result, struct error *err);

#endif
