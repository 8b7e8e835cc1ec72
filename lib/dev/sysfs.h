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

bool sysfs_exists(dev_t devno, const char *name);

/* Whether the attribute is there, and starts with @prefix. */
bool sysfs_says(dev_t devno, const char *name, const char *prefix);

/* The last part of where a link such as "device/driver" leads, or empty. */
struct sysfs_name {
	char text[64];
};

struct sysfs_name sysfs_link_name(dev_t devno, const char *name);

/* The kernel's name for the device, such as "sda1". */
struct sysfs_name sysfs_device_name(dev_t devno);

/* All zeros is an empty one. */
struct devno_list {
	dev_t *devnos;
	size_t count, capacity;
};

#define devno_list_for_each(d, list) \
	for (const dev_t *(d) = (list)->devnos; (d) && (d) < (list)->devnos + (list)->count; (d)++)

bool devno_list_has(const struct devno_list *list, dev_t devno);
/* Adds @devno unless it is there. */
int devno_list_add(struct devno_list *list, dev_t devno, struct error *err);
void devno_list_free(struct devno_list *list);

/* Adds the devices in a folder of @devno: "slaves", "holders", or "." for its partitions. */
int sysfs_list(dev_t devno, const char *folder, struct devno_list *list, struct error *err);

/* Adds every disk and partition. */
int sysfs_list_all(struct devno_list *list, struct error *err);

#endif
