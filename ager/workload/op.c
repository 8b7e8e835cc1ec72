#include "ager/workload/op.h"

const char *op_kind_name(enum op_kind kind)
{
	static const char *const names[NR_OP_KINDS] = {
		[OP_CREATE] = "create",	    [OP_DELETE] = "delete",
		[OP_MKDIR] = "mkdir",	    [OP_APPEND] = "append",
		[OP_WRITE] = "write",	    [OP_RANDOM_WRITE] = "random_write",
		[OP_READ] = "read",	    [OP_RANDOM_READ] = "random_read",
		[OP_TRUNCATE] = "truncate", [OP_PUNCH] = "punch",
		[OP_RENAME] = "rename",	    [OP_HARDLINK] = "hardlink",
		[OP_SOFTLINK] = "softlink", [OP_READDIR] = "readdir",
		[OP_REMOUNT] = "remount",   [OP_FSTRIM] = "fstrim",
		[OP_PULL] = "pull",	    [OP_DROP] = "drop",
	};

	return names[kind];
}
