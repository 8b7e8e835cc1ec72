/* Mounting, by libmount. After namespace_enter() nothing can be left behind. */
#ifndef LIB_DEV_MOUNT_H
#define LIB_DEV_MOUNT_H

#include "lib/base/error.h"

/* All zeros is one that is not mounted. */
struct mount {
	char *path; /* absolute */
	bool is_temporary;
};

/*
 * Mounts @source on @folder, or on a temporary folder if that is NULL. A missing @folder is made,
 * and stays: removing it would tear away what other runs have mounted there in their namespaces.
 * @type and @options, as for mount(8), may be NULL.
 */
int mount_attach(struct mount *mount, const char *source, const char *folder, const char *type,
		 const char *options, struct error *err);

/* Unmounts. Fails with EBUSY, still mounted, if something goes on using it for two seconds. */
int mount_detach(struct mount *mount, struct error *err);

/* For clean-up paths: unmounts if need be, lazily if it is busy. */
void mount_abandon(struct mount *mount);

/* Discards the free space of the file system at @path, as fstrim does. */
int mount_trim(const char *path, struct error *err);

#endif
