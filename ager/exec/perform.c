#include "ager/exec/perform.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "ager/exec/content.h"

#define MAX_DIGITS 20

/* By hand: snprintf() would cost as much as planning the operation. */
const char *perform_path(const struct op_path *path, char text[PATH_MAX])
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

int perform_fail(const struct performer *performer, const struct op *op, struct error *err)
{
	char path[PATH_MAX];

	return error_errno(err, "%s: %s: cannot %s", performer->target->name,
			   op->path.folder ? perform_path(&op->path, path) : ".",
			   op_kind_name(op->kind));
}

int perform_grow(const struct performer *performer, const struct op *op, int fd)
{
	const off_t offset = (off_t)op->offset_bytes, length = (off_t)op->length_bytes;

	if (!length)
		return 0;
	if (fallocate(fd, 0, offset, length) == 0) {
		if (performer->data != DATA_ALL)
			return 0;
	} else if (errno == EOPNOTSUPP) {
		performer->target->refused_fallocate = true;
	} else {
		return -1;
	}
	if (content_write(fd, performer->seed, op->path.file, op->offset_bytes, op->length_bytes))
		return -1;
	/* Otherwise a short-lived file would die in the page cache, and never reach the device. */
	sync_file_range(fd, offset, length, SYNC_FILE_RANGE_WRITE);
	return 0;
}

static int create(const struct performer *performer, const struct op *op, const char *path,
		  struct error *err)
{
	const int root_fd = performer->target->root_fd;
	const int fd = openat(root_fd, path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
	int ret = 0;

	if (fd < 0)
		return perform_fail(performer, op, err);
	if (perform_grow(performer, op, fd) || (op->fsync && fsync(fd)))
		ret = perform_fail(performer, op, err);
	if (close(fd) && !ret)
		ret = perform_fail(performer, op, err);
	if (ret)
		unlinkat(root_fd, path, 0);
	return ret;
}

int perform(const struct performer *performer, const struct op *op, struct error *err)
{
	const int root_fd = performer->target->root_fd;
	char path[PATH_MAX];
	int ret;

	switch (op->kind) {
	case OP_CREATE:
		return create(performer, op, perform_path(&op->path, path), err);
	case OP_DELETE:
		ret = unlinkat(root_fd, perform_path(&op->path, path), 0);
		break;
	case OP_MKDIR:
		ret = mkdirat(root_fd, perform_path(&op->path, path), 0777);
		break;
	default:
		return perform_more(performer, op, err);
	}
	return ret ? perform_fail(performer, op, err) : 0;
}
