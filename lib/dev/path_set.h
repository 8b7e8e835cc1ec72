/*
 * All that one command reads and writes, and the one check that it destroys nothing that it or
 * another program needs. Paths are compared by what they lead to (see stack/storage.h), or by their
 * folder and last name if they do not exist yet.
 */
#ifndef LIB_DEV_PATH_SET_H
#define LIB_DEV_PATH_SET_H

#include "lib/base/error.h"

enum path_role {
	PATH_INPUT = 1, /* a file, a device or a folder that stays as it is */
	PATH_OUTPUT,	/* a file that is made, or replaced */
	PATH_TRANSIENT, /* an output that is removed at the end, so it may lie on a traced device */
	PATH_TARGET,	/* a device or a file that is overwritten in place; nothing may lie on it */
	PATH_TRACED,	/* a device whose writes are recorded; no output may lie on it */
	PATH_FILLED,	/* a folder that gets a tree; no output may lie in it */
	PATH_MOUNT_POINT, /* a folder that may show the target already, as a killed run left it */
	PATH_BY_COMMAND,  /* only in option tables: the command adds it, once it knows what it is */
};

/* All zeros is an empty one. */
struct path_set {
	struct path_use *uses; /* the inputs come last */
	size_t count, capacity;
	size_t first_input;
	bool spares_standard_output; /* it was found to clash, so nothing may be printed there */
};

/*
 * Adds @path, which messages call @what, such as "--image". "-" is standard input or, for an
 * output, standard output. Fails, and adds nothing, if it clashes with one that is there, or is an
 * output that is in use. Other agekit programs cannot write an output until the set is freed.
 */
int path_set_add(struct path_set *set, enum path_role role, const char *what, const char *path,
		 struct error *err);

/* Adds standard output, if it leads to a file or a device. */
int path_set_add_standard_output(struct path_set *set, struct error *err);

/* Whether a new output in @folder would lie where none may. */
bool path_set_forbids_folder(struct path_set *set, const char *folder);

void path_set_free(struct path_set *set);

/* Whether @path is "-", or another name of standard output, such as /dev/stdout. */
bool path_is_standard_output(const char *path);

#endif
