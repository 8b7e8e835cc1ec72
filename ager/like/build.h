/* Building a twin in a new, mounted ext4 or XFS, with nothing but the calls that any program has.
 */
#ifndef AGER_LIKE_BUILD_H
#define AGER_LIKE_BUILD_H

#include "ager/like/reference.h"
#include "ager/like/tenants.h"
#include "ager/like/wanted.h"

struct twin {
	const struct reference *reference;
	uint64_t seed;
	uint64_t free_bytes; /* that it is to have, as its own tools count */
	struct wanted wanted;
	struct tenants tenants;
	bool cannot_create; /* another file, for want of room for its inode */
};

/* Updates @twin's wanted extents to what the file system has room for, and builds them. */
int twin_build(struct twin *twin, struct site *site, struct error *err);

#endif
