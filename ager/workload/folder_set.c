#include "ager/workload/folder_set.h"

#include <stdio.h>
#include <stdlib.h>

#include "lib/base/array.h"

static void recount(struct folder_set *set, struct planned_folder *folder)
{
	const uint64_t used_bytes = space_of_folder(set->space, folder->nr_entries);

	if (set->space->folders_keep_size && used_bytes < folder->used_bytes)
		return;
	set->used_bytes += used_bytes - folder->used_bytes;
	folder->used_bytes = used_bytes;
}

/* Takes over @path, which is NULL if memory ran out. */
static int append(struct folder_set *set, char *path, struct error *err)
{
	if (!path)
		return error_no_memory(err);
	if (array_reserve(set->folders, set->capacity, set->count + 1, err)) {
		free(path);
		return -1;
	}
	set->folders[set->count] = (struct planned_folder){ .path = path };
	recount(set, &set->folders[set->count++]);
	return 0;
}

int folder_set_start(struct folder_set *set, const struct space *space, struct error *err)
{
	*set = (struct folder_set){ .space = space };
	return append(set, strdup(""), err);
}

int folder_set_add(struct folder_set *set, uint32_t parent, struct error *err)
{
	char *path;

	if (asprintf(&path, "%sd%zu/", set->folders[parent].path, set->count) < 0)
		path = NULL;
	folder_set_add_entry(set, parent);
	return append(set, path, err);
}

void folder_set_add_entry(struct folder_set *set, uint32_t folder)
{
	set->folders[folder].nr_entries++;
	recount(set, &set->folders[folder]);
}

void folder_set_remove_entry(struct folder_set *set, uint32_t folder)
{
	set->folders[folder].nr_entries--;
	recount(set, &set->folders[folder]);
}

void folder_set_free(struct folder_set *set)
{
	for (size_t i = 0; i < set->count; i++)
		free(set->folders[i].path);
	free(set->folders);
	*set = (struct folder_set){ 0 };
}
