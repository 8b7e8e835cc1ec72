/* The operations that the profile workload has no use for. */
#include "ager/exec/perform.h"

#include <fcntl.h>
#include <unistd.h>

int perform_more(const struct performer *performer, const struct op *op, struct error *err)
{
	struct target *target = performer->target;
	char path[PATH_MAX];

	switch (op->kind) {
	case OP_REMOUNT:
		return target_remount(target, err);
	case OP_FSTRIM:
		return mount_trim(target->root, err);
	case OP_RMDIR:
		if (unlinkat(target->root_fd, perform_path(&op->path, path), AT_REMOVEDIR) == 0)
			return 0;
		break;
	default:
		errno = ENOSYS;
	}
	return perform_fail(performer, op, err);
}
