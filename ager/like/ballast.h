/* Files that hold the twin's free extents in place while its own files take everything else. */
#ifndef AGER_LIKE_BALLAST_H
#define AGER_LIKE_BALLAST_H

#include "ager/like/site.h"

/* All zeros is none. */
struct ballast {
	uint64_t nr_files;
};

/* Makes the files, and sets aside a little space for their extent trees to start on. */
int ballast_prepare(struct ballast *ballast, struct site *site, struct error *err);

/* Takes all the other space that the file system will give. */
int ballast_load(const struct ballast *ballast, struct site *site, struct error *err);

/* Gives back all of it that is not in @holes. */
int ballast_carve(const struct ballast *ballast, struct site *site, const struct extent_set *holes,
		  struct error *err);

/* Deletes it, which counts as about @nr_steps. */
int ballast_drop(const struct ballast *ballast, struct site *site, uint64_t nr_steps,
		 struct error *err);

#endif
