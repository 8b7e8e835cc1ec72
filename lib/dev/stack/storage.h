/*
 * Where the bytes of a device or a file lie, at every level: on a partition's disk, in a loop
 * device's file, on the members of a device-mapper or RAID device, and so on down. Two things
 * overlap if they meet at any level, whatever their names.
 */
#ifndef LIB_DEV_STACK_STORAGE_H
#define LIB_DEV_STACK_STORAGE_H

#include <sys/stat.h>

#include "lib/dev/sysfs.h"
#include "lib/extent/extent_set.h"

/* From the surest to the least sure. */
enum reach {
	REACH_DIRECT,	 /* through nothing but partitions and loop devices */
	REACH_LINEAR,	 /* through device-mapper's linear targets too */
	REACH_SOMEWHERE, /* anywhere in the range, as on a member of a RAID or a thin pool */
};

struct place {
	dev_t devno;	   /* a block device, or a file's file system */
	uint64_t inode;	   /* 0 for a block device */
	uint64_t identity; /* see hardware_identity() */
	struct extent range;
	enum reach reach;
	dev_t above; /* the device that lies directly on it, or 0 */
};

/* All zeros is an empty one. The first place is the thing itself. */
struct storage {
	struct place *places;
	size_t count, capacity;
	dev_t unknown_loop; /* a loop device among them whose file cannot be told, or 0 */
	bool has_copies;    /* some level mirrors its bytes or keeps their parity */
	uint64_t digest;    /* changes when any level is attached, loaded or mapped anew */
};

#define storage_for_each(p, storage)                      \
	for (const struct place *(p) = (storage)->places; \
	     (p) && (p) < (storage)->places + (storage)->count; (p)++)

/* Call storage_free() whether or not these succeed. */
int storage_of(struct storage *storage, const struct stat *st, struct error *err);
int storage_of_device(struct storage *storage, dev_t devno, struct error *err);
void storage_free(struct storage *storage);

/* Whether it is the block device @devno, or lies on it. */
bool storage_includes(const struct storage *storage, dev_t devno);

/* Whether no place before @place is on the same device or file. */
bool storage_is_first_on(const struct storage *storage, const struct place *place);

/* A block device that has bytes in common with @storage: above it, beneath it or beside it. */
typedef int relative_fn(void *ctx, const struct storage *relative, struct error *err);

/*
 * Shows @fn each of them but the thing itself. One whose loop device is unknown is shown too if
 * @storage ends in a file: it may be that file. storage_overlaps() tells the two apart.
 */
int storage_visit_relatives(const struct storage *storage, relative_fn *fn, void *ctx,
			    struct error *err);

bool storage_overlaps(const struct storage *a, const struct storage *b);

/* Whether both paths show the same bytes from their start, as a loop device and its file may. */
bool paths_start_alike(const char *a, const char *b);

#endif
