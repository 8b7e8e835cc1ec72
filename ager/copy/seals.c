#include "ager/copy/seals.h"

#include <stdlib.h>

#include "ager/copy/flags.h"
#include "ager/copy/subvolumes.h"
#include "lib/base/array.h"
#include "lib/base/fdio.h"

int seal_list_add(struct seal_list *list, const char *path, struct seal seal, struct error *err)
{
	if (!seal.flags && !seal.read_only)
		return 0;
	if (array_reserve(list->seals, list->capacity, list->paths.count + 1, err))
		return -1;
	list->seals[list->paths.count] = seal;
	return path_list_add(&list->paths, path, err);
}

static int apply(const struct pair *pair, const struct seal *seal, struct error *err)
{
	if (pair->to_fd < 0)
		return pair_fail(pair, "open", err);
	if (flags_seal(pair, seal->flags, err))
		return -1;
	return seal->read_only ? subvolume_seal(pair, err) : 0;
}

int seal_list_apply(const struct seal_list *list, const struct route *route, struct error *err)
{
	int ret = 0;

	for (size_t i = 0; ret == 0 && i < list->paths.count; i++) {
		/* The number only keeps the losses of one entry apart from the next one's. */
		const struct walk_entry entry = { .path = list->paths.paths[i], .inode = i };
		struct pair pair = { route, &entry, -1, revisit_open(route->root_fd, entry.path),
				     -1 };

		ret = apply(&pair, &list->seals[i], err);
		fd_close(&pair.to_fd);
	}
	return ret;
}

void seal_list_free(struct seal_list *list)
{
	path_list_free(&list->paths);
	free(list->seals);
}
