#include "ager/workload/profile/folders.h"

#include <stdio.h>
#include <stdlib.h>

int folders_make(struct folders *folders, const struct census *census, struct error *err)
{
	*folders = (struct folders){ .paths = calloc(census->nr_folders, sizeof(char *)) };
	if (!folders->paths || !(folders->paths[0] = strdup("")))
		return error_no_memory(err);
	folders->count = 1;
	for (uint32_t depth = 1, nr_parents = 1;
	     depth <= PROFILE_MAX_DEPTH && census->folders[depth];
	     nr_parents = census->folders[depth++]) {
		char *const *parents = folders->paths + folders->first_at[depth - 1];

		folders->first_at[depth] = folders->count;
		for (uint32_t i = 0; i < census->folders[depth]; i++) {
			if (asprintf(&folders->paths[folders->count], "%sd%u/",
				     parents[i % nr_parents], i / nr_parents) < 0)
				return error_no_memory(err);
			folders->count++;
		}
	}
	return 0;
}

void folders_free(struct folders *folders)
{
	for (uint32_t i = 0; i < folders->count; i++)
		free(folders->paths[i]);
	free(folders->paths);
}

uint32_t folders_depth(const struct folders *folders, uint32_t number)
{
	uint32_t depth = 0;

	while (depth < PROFILE_MAX_DEPTH && folders->first_at[depth + 1] &&
	       folders->first_at[depth + 1] <= number)
		depth++;
	return depth;
}
