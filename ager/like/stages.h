/* A twin under way: the stages that every type goes through, and each type's order of them. */
#ifndef AGER_LIKE_STAGES_H
#define AGER_LIKE_STAGES_H

#include "ager/like/anchors.h"
#include "ager/like/ballast.h"
#include "ager/like/build.h"

struct build {
	struct twin *twin;
	struct site *site;
	struct ballast ballast;
	struct anchors anchors;
	struct extent_set room;	 /* what was free before the ballast */
	struct extent_set holes; /* what is to be free at the end */
	struct extent_set gaps;	 /* the rest of the room, which the files are to take */
	struct extent_set found;
};

/* Lists the room, and lets the ballast take it. */
int build_load_ballast(struct build *build, struct error *err);

/* Parts the room into the holes and the gaps. */
int build_choose_holes(struct build *build, struct error *err);

/* Sets @build->found to what is free now. */
int build_list_free(struct build *build, struct error *err);

/* Takes @ranges out of the ballast. */
int build_release(struct build *build, const struct extent_set *ranges, struct error *err);

int build_ext4(struct build *build, struct error *err);
int build_xfs(struct build *build, struct error *err);

#endif
