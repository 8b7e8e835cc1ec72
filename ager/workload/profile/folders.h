/* The folders of an aged tree, numbered from the root down, so that a parent precedes its children.
 */
#ifndef AGER_WORKLOAD_PROFILE_FOLDERS_H
#define AGER_WORKLOAD_PROFILE_FOLDERS_H

#include "ager/workload/profile/census.h"

struct folders {
	char **paths; /* "", "d0/", "d1/", "d0/d0/", ... */
	uint32_t count;
	uint32_t first_at[PROFILE_MAX_DEPTH + 1]; /* the number of the first at each depth */
};

/* Call folders_free() even if it fails. */
int folders_make(struct folders *folders, const struct census *census, struct error *err);
void folders_free(struct folders *folders);

/* The folders between the root and a file in folder @number. */
uint32_t folders_depth(const struct folders *folders, uint32_t number);

#endif
