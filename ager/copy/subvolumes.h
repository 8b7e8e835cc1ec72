/* Btrfs's subvolumes. A snapshot becomes a subvolume whose files share their blocks. */
#ifndef AGER_COPY_SUBVOLUMES_H
#define AGER_COPY_SUBVOLUMES_H

#include "ager/copy/pair.h"

/* Whether the source of @pair is a subvolume, and not the top of the copy. */
bool subvolume_is_here(const struct pair *pair);

/* Makes the copy of such a one; a plain folder, and a loss, where there can be no subvolume. */
int subvolume_make(const struct pair *pair, struct error *err);

/*
 * Once that is open. If the source is its file system's default, the copy becomes that too, but
 * only with @owns_file_system. Sets *@read_only if it is to be sealed.
 */
int subvolume_copy_settings(const struct pair *pair, bool owns_file_system, bool *read_only,
			    struct error *err);

/* Makes the copy read-only. It needs only the pair's to_fd and path. */
int subvolume_seal(const struct pair *pair, struct error *err);

#endif
