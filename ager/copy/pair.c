#include "ager/copy/pair.h"

#include <sys/vfs.h>

#include "lib/base/rng.h"

int side_examine(struct side *side, const char *path, struct error *err)
{
	struct statfs stats;

	if (statfs(path, &stats))
		return error_errno(err, "%s: cannot examine", path);
	side->magic = (uint32_t)stats.f_type;
	side->block_bytes = (uint32_t)max_u64((uint64_t)stats.f_bsize, KERNEL_SECTOR_BYTES);
	return 0;
}

int pair_fail(const struct pair *pair, const char *action, struct error *err)
{
	return error_errno(err, "%s: %.400s: cannot %s", pair->route->name,
			   *pair->entry->path ? pair->entry->path : ".", action);
}

void pair_lose(const struct pair *pair, const char *what, int code)
{
	const struct walk_entry *entry = pair->entry;

	losses_add(pair->route->losses, what, entry->path, rng_mix(entry->devno) ^ entry->inode,
		   code);
}

int pair_refused(const struct pair *pair, const char *what, struct error *err)
{
	static const int refusals[] = { EOPNOTSUPP, ENOTTY, ENOSYS, EINVAL, EPERM,
					EACCES,	    E2BIG,  ERANGE, EXDEV,  ENOTEMPTY };

	for (size_t i = 0; i < ARRAY_SIZE(refusals); i++) {
		if (errno == refusals[i]) {
			pair_lose(pair, what, errno);
			return 0;
		}
	}
	return error_errno(err, "%s: %.400s: cannot keep %s", pair->route->name,
			   *pair->entry->path ? pair->entry->path : ".", what);
}
