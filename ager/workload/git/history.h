/* The commits that the git workload replays: the first parents of a tip, oldest first. */
#ifndef AGER_WORKLOAD_GIT_HISTORY_H
#define AGER_WORKLOAD_GIT_HISTORY_H

#include "ager/target/space.h"
#include "lib/base/error.h"

#define COMMIT_ID_MAX 64

/* What a copy of the repository takes. */
struct copy_size {
	uint64_t used_bytes; /* by space_of_file() */
	uint64_t nr_files;
	uint64_t nr_inodes;
};

struct history {
	char *ids; /* each ends in a NUL */
	size_t id_length;
	uint64_t nr_commits;
	struct copy_size first, last; /* estimates */
};

/* The id of the commit that @revision names in @repo, which is an absolute path. */
int history_resolve(const char *repo, const char *revision, char id[COMMIT_ID_MAX + 1],
		    struct error *err);

/* Reads the first @max_commits, or all if that is 0. Release it even after a failure. */
int history_read(struct history *history, const char *repo, const char *tip, uint64_t max_commits,
		 const struct space *space, struct error *err);
void history_free(struct history *history);

const char *history_id(const struct history *history, uint64_t commit);

/* "sha1" or "sha256". */
const char *history_hash_name(const struct history *history);

/* A guess, on the straight line from the first commit to the last. */
struct copy_size history_estimate(const struct history *history, uint64_t commit);

#endif
