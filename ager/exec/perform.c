#include "ager/exec/perform.h"

#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

/* The link is relative, so that it holds wherever the file system is mounted. */
static int link_softly(int root_fd, const char *path, const char *link_path)
{
	char text[2 * PATH_MAX];
	size_t length = 0;

	for (const char *at = link_path; *at && length < PATH_MAX - 3; at++) {
		if (*at == '/')
			length += (size_t)sprintf(text + length, "../");
	}
	snprintf(text + length, sizeof(text) - length, "%s", path);
	return symlinkat(text, root_fd, link_path);
}

/* Returns 0, or -1 with errno set. */
static int use_path(const struct performer *performer, const struct op *op, const char *path)
{
	const int root_fd = performer->target->root_fd;
	char other[PATH_MAX];

	switch (op->kind) {
	case OP_DELETE:
		return unlinkat(root_fd, path, 0);
	case OP_MKDIR:
		return mkdirat(root_fd, path, 0777);
	case OP_RENAME:
		return renameat(root_fd, path, root_fd, op_path_text(&op->other, other));
	case OP_HARDLINK:
		return linkat(root_fd, path, root_fd, op_path_text(&op->other, other), 0);
	case OP_SOFTLINK:
		return link_softly(root_fd, path, op_path_text(&op->other, other));
	default:
		return file_io(performer, op, path);
	}
}

int perform(const struct performer *performer, const struct op *op, struct error *err)
{
	char path[PATH_MAX];

	if (op->task)
		return op->task->perform(op->task, err);
	if (op->kind == OP_REMOUNT)
		return target_remount(performer->target, err);
	if (op->kind == OP_FSTRIM)
		return mount_trim(performer->target->root, err);
	if (use_path(performer, op, op_path_text(&op->path, path)) == 0)
		return 0;
	return error_errno(err, "%s: %s: cannot %s", performer->target->name, path,
			   op_kind_name(op->kind));
}
