/* What a copy could not keep. */
#ifndef AGER_COPY_LOSSES_H
#define AGER_COPY_LOSSES_H

#include <json.h>

#include "lib/cli/cli.h"

/* More than there are. */
#define MAX_LOSS_KINDS 64

struct loss {
	const char *what; /* such as "reflinks" */
	uint64_t count;	  /* of files and folders */
	char example[256];
	int code; /* the errno of the example, or 0 */
	uint64_t last_id;
};

/* All zeros is none. */
struct losses {
	struct loss kinds[MAX_LOSS_KINDS];
	size_t nr_kinds;
};

/* @what must outlive @losses. Calls in a row with one @id count once. @path is "" for the top. */
void losses_add(struct losses *losses, const char *what, const char *path, uint64_t id, int code);

/* A warning for each kind. */
void losses_warn(const struct losses *losses, const struct cli *cli);

/* Adds the array "not_kept" to @parent. An image's provenance gets it without @paths. */
void losses_put(struct json_object *parent, const struct losses *losses, bool paths);

#endif
