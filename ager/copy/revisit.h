/* Coming back to what was copied earlier: to link to it, to share its blocks, or to seal it. */
#ifndef AGER_COPY_REVISIT_H
#define AGER_COPY_REVISIT_H

#include "lib/base/error.h"

/* All zeros is an empty list. */
struct path_list {
	char **paths;
	size_t count, capacity;
};

/* The new path's index is the count before the call. */
int path_list_add(struct path_list *list, const char *path, struct error *err);
void path_list_free(struct path_list *list);

/*
 * These take a @path of any length below @root_fd, or "" for that itself, and return a descriptor,
 * or -1 with errno set. The first opens it for reading. The second opens the folder that holds it,
 * and points *@name at the rest.
 */
int revisit_open(int root_fd, const char *path);
int revisit_open_parent(int root_fd, const char *path, const char **name);

#endif
