/* Inside ager/target: what differs between a ramdisk, a device and a directory. */
#ifndef AGER_TARGET_KIND_H
#define AGER_TARGET_KIND_H

#include "ager/target/target.h"

/* Each does the work of the target_ function of its name. The last three may be NULL. */
struct target_kind {
	int (*open)(struct target *target, enum target_use use, struct error *err);
	int (*create)(struct target *target, const struct target_needs *needs, struct error *err);
	int (*reopen)(struct target *target, const struct target_needs *needs, const char *uuid,
		      struct error *err);
	int (*tend)(struct target *target, struct error *err);
	/* After unmounting. */
	int (*finish)(struct target *target, struct json_object *provenance,
		      struct progress *progress, struct error *err);
};

extern const struct target_kind ramdisk_target, device_target, dir_target;

/* Checks that a file system of the target's type can be made and mounted here. */
int target_prepare_to_mount(const struct target *target, enum target_use use, struct error *err);

/* These work on the loop device if there is one, and otherwise on the target's device. */
int target_format(struct target *target, struct error *err);
int target_mount(struct target *target, const char *uuid, struct error *err);
const char *target_device_path(const struct target *target);

/* The two halves of a remount. The first only syncs a directory. */
int target_detach(struct target *target, struct error *err);
int target_attach(struct target *target, struct error *err);

/* Makes @path the root. */
int target_enter(struct target *target, const char *path, struct error *err);

#endif
