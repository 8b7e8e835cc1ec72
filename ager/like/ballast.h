/* Files that hold the twin's free extents in place while its own files take everything else. */
#ifndef AGER_LIKE_BALLAST_H
#define AGER_LIKE_BALLAST_H

#include "ager/like/site.h"

struct ballast_piece {
	struct extent place; /* first, for compare_u64() */
	uint64_t file, logical_bytes;
};

/* All zeros is none. */
struct ballast {
	uint64_t nr_files;
	struct ballast_piece *pieces; /* as it was loaded, in the order of the device */
	size_t nr_pieces, capacity;
	uint64_t nr_punches;
};

/* Makes the files, and sets aside a little space for their extent trees to start on. */
int ballast_prepare(struct ballast *ballast, struct site *site, struct error *err);

/* Takes all the other space that the file system will give. */
int ballast_load(struct ballast *ballast, struct site *site, struct error *err);

/* Gives back what it has of @count ascending @ranges, and commits. */
int ballast_release(struct ballast *ballast, struct site *site, const struct extent *ranges,
		    size_t count, struct error *err);

/* Deletes it, which counts as about @nr_steps. */
int ballast_drop(const struct ballast *ballast, struct site *site, uint64_t nr_steps,
		 struct error *err);

void ballast_free(struct ballast *ballast);

#endif
