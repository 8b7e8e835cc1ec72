/* What is on a device or in an image, by libblkid; and the guard before overwriting it. */
#ifndef LIB_DEV_PROBE_H
#define LIB_DEV_PROBE_H

#include "lib/dev/source.h"

/* Each string is empty where there is no such thing. */
struct probe {
	char type[32]; /* "ext4", "xfs", "swap", "LVM2_member", ... */
	char uuid[64];
	char member_uuid[64]; /* of this device, in a Btrfs or an array that may have others */
	char label[256];
	/* "gpt", "dos", ...; not a file system's boot sector, nor a GPT's copy that mkfs left. */
	char partition_table[16];
	uint32_t sector_bytes; /* the largest on which it works, or 0 if that is not known */
	bool is_file_system;
	bool ambiguous; /* several signatures contradict each other; the rest is empty */
};

struct probe_text {
	char text[384];
};

int probe_device(const struct device *dev, struct probe *probe, struct error *err);
int probe_source(struct block_source *src, struct probe *probe, struct error *err);

bool probe_is_blank(const struct probe *probe);

/* Such as: an xfs file system labelled "home". */
struct probe_text probe_describe(const struct probe *probe);

/*
 * Fails with EEXIST and advises --force unless @dev may be overwritten without it: it holds the
 * file system with @own_uuid (which may be NULL), or is a blank block device, or an empty file.
 */
int probe_check_overwrite(const struct device *dev, const char *own_uuid, struct error *err);

/* Erases every signature that libblkid finds on @dev, as wipefs -a does. */
int probe_wipe(const struct device *dev, struct error *err);

#endif
