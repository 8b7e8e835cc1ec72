#include "ager/workload/op.h"

#define MAX_DIGITS 20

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

/* By hand: snprintf() would cost as much as planning the operation. */
const char *op_path_text(const struct op_path *path, char text[PATH_MAX])
{
	size_t length = strnlen(path->folder, PATH_MAX - MAX_DIGITS - 1), nr_digits = 0;
	char digits[MAX_DIGITS];

	memcpy(text, path->folder, length);
	for (uint64_t rest = path->file; rest; rest /= 10)
		digits[nr_digits++] = (char)('0' + rest % 10);
	while (nr_digits)
		text[length++] = digits[--nr_digits];
	if (!length)
		text[length++] = '.';
	text[length] = '\0';
	return text;
}
