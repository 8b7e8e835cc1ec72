/* How close a twin's free space came to the reference's. */
#ifndef AGER_LIKE_VERDICT_H
#define AGER_LIKE_VERDICT_H

#include "ager/like/build.h"

struct verdict {
	struct free_summary free;
	double tolerance; /* the share of the free bytes that may be misplaced */
};

/* Measures @target, which must just have been mounted, in the way that the reference was. */
int verdict_measure(struct verdict *verdict, const struct twin *twin, const struct target *target,
		    struct error *err);

/* What @twin's plan would come to, for a dry run. */
void verdict_foretell(struct verdict *verdict, const struct twin *twin, const char *type);

/* Warns of each miss, and of the bins that the twin cannot have. */
void verdict_warn(const struct verdict *verdict, const struct twin *twin, const struct cli *cli);

/* The value of the result's "like" key, and its lines in the summary. */
struct json_object *verdict_to_json(const struct verdict *verdict, const struct twin *twin);
void verdict_print(const struct json_object *like);

#endif
