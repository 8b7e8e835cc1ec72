/* How many files of each size and depth, and how many folders, fill a file system to the goal. */
#ifndef AGER_WORKLOAD_PROFILE_CENSUS_H
#define AGER_WORKLOAD_PROFILE_CENSUS_H

#include "ager/profile/profile.h"
#include "ager/workload/workload.h"

#define CENSUS_MAX_FILES 2000000000U
/* Deleting a larger part of the capacity in one go would not hold its fullness. */
#define CENSUS_LARGEST_FILE_PART 30

struct census {
	uint32_t nr_files;
	/* By the profile's bins. */
	uint64_t files_of_size[PROFILE_MAX_BINS];
	uint64_t files_at_depth[PROFILE_MAX_BINS];
	uint64_t file_bytes[PROFILE_MAX_BINS]; /* the space that one file takes */

	uint32_t folders[PROFILE_MAX_DEPTH + 1]; /* by depth; the root is the one at 0 */
	uint32_t nr_folders;			 /* the root too */
	uint64_t folder_bytes;			 /* of them all */

	uint32_t last_bin;	/* see census_take_without_churn(); or PROFILE_MAX_BINS */
	uint64_t largest_bytes; /* size bins above this are dropped */
	double dropped_share, dropped_byte_share; /* of the profile's files, and of their bytes */
};

int census_take(struct census *census, const struct profile *profile,
		const struct workload_goal *goal, struct error *err);

/*
 * The same for files that are never deleted, and so may be as large as @largest_bytes. Where that
 * lets in more sizes, those of the last bin are to come last, and the very last is cut short.
 */
int census_take_without_churn(struct census *census, const struct profile *profile,
			      const struct workload_goal *goal, uint64_t largest_bytes,
			      struct error *err);

/* Adds the sizes that were dropped, if any, to @workload's warning. */
void census_warn(const struct census *census, const struct profile *profile,
		 const struct workload_goal *goal, struct workload *workload);

#endif
