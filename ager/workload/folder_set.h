/* The folders of a plan whose files come and go, and the space that their entries take. */
#ifndef AGER_WORKLOAD_FOLDER_SET_H
#define AGER_WORKLOAD_FOLDER_SET_H

#include "ager/target/space.h"
#include "lib/base/error.h"

#define ROOT_FOLDER 0

struct planned_folder {
	char *path; /* as struct op_path has it */
	uint64_t nr_entries;
	uint64_t used_bytes;
};

/* Folders are numbered in the order of their making. */
struct folder_set {
	struct planned_folder *folders;
	size_t count, capacity;
	const struct space *space;
	uint64_t used_bytes;
};

/* Starts with the root alone. @space must outlive the set. */
int folder_set_start(struct folder_set *set, const struct space *space, struct error *err);

/* Adds a folder inside @parent. */
int folder_set_add(struct folder_set *set, uint32_t parent, struct error *err);

void folder_set_add_entry(struct folder_set *set, uint32_t folder);
void folder_set_remove_entry(struct folder_set *set, uint32_t folder);

void folder_set_free(struct folder_set *set);

#endif
