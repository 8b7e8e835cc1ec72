/* One copy of the repository on the target: bringing it to a commit, measuring it, removing it. */
#ifndef AGER_WORKLOAD_GIT_CLONE_H
#define AGER_WORKLOAD_GIT_CLONE_H

#include "ager/workload/git/history.h"
#include "lib/base/u64_map.h"

/* What a walk of a copy found. All zeros is no walk yet. */
struct clone_survey {
	struct copy_size size;
	uint64_t new_bytes; /* in files that the walk before did not see as they are now */
	struct u64_map seen;
};

/* Each @path is absolute. */

/* Fetches @commit from @repo and checks it out. Makes the copy if there is none. */
int clone_pull(const char *path, const char *repo, const struct history *history, uint64_t commit,
	       struct error *err);

/* Replaces @survey with one of the copy as it is now, which may be missing. */
int clone_survey(const char *path, const struct space *space, struct clone_survey *survey,
		 struct error *err);

/* The copy may be missing, or half made. */
int clone_remove(const char *path, struct error *err);

#endif
