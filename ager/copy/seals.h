/*
 * What forbids changes is set when all is copied: an immutable file takes no more hard links, and
 * nothing in a read-only subvolume can be made immutable.
 */
#ifndef AGER_COPY_SEALS_H
#define AGER_COPY_SEALS_H

#include "ager/copy/pair.h"
#include "ager/copy/revisit.h"

struct seal {
	uint32_t flags; /* for flags_seal() */
	bool read_only; /* it is a subvolume that is to be so */
};

/* All zeros is an empty list. */
struct seal_list {
	struct path_list paths;
	struct seal *seals;
	size_t capacity;
};

/* Does nothing if @seal is empty. Add a folder after what is in it. */
int seal_list_add(struct seal_list *list, const char *path, struct seal seal, struct error *err);

int seal_list_apply(const struct seal_list *list, const struct route *route, struct error *err);

void seal_list_free(struct seal_list *list);

#endif
