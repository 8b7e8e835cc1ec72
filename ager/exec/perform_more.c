/* The operations that the profile workload has no use for. Each can be repeated after a failure. */
#include "ager/exec/perform.h"

#include <dirent.h>
#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

#include "ager/exec/content.h"

#define READ_BYTES (128 * KIB)

/* Until perform_more(), each function returns 0, or -1 with errno set. */

static int read_range(int fd, uint64_t offset_bytes, uint64_t length_bytes)
{
	uint8_t buffer[READ_BYTES];

	while (length_bytes) {
		const ssize_t got_bytes =
			pread(fd, buffer, min_u64(length_bytes, READ_BYTES), (off_t)offset_bytes);

		if (got_bytes == 0)
			errno = ENODATA;
		if (got_bytes <= 0)
			return -1;
		offset_bytes += (uint64_t)got_bytes;
		length_bytes -= (uint64_t)got_bytes;
	}
	return 0;
}

/* Writeback starts at once, so that where the blocks go does not depend on the kernel's timers. */
static int write_range(const struct performer *performer, const struct op *op, int fd)
{
	if (content_write(fd, performer->seed, op->path.file, op->offset_bytes, op->length_bytes))
		return -1;
	sync_file_range(fd, (off_t)op->offset_bytes, (off_t)op->length_bytes,
			SYNC_FILE_RANGE_WRITE);
	return 0;
}

static int use_open_file(const struct performer *performer, const struct op *op, int fd)
{
	switch (op->kind) {
	case OP_APPEND:
		return perform_grow(performer, op, fd);
	case OP_WRITE:
	case OP_RANDOM_WRITE:
		return write_range(performer, op, fd);
	case OP_TRUNCATE:
		return ftruncate(fd, (off_t)op->offset_bytes);
	case OP_PUNCH:
		return fallocate(fd, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE,
				 (off_t)op->offset_bytes, (off_t)op->length_bytes);
	default:
		return read_range(fd, op->offset_bytes, op->length_bytes);
	}
}

static int list_open_folder(int fd)
{
	struct dirent64 entries[READ_BYTES / sizeof(struct dirent64)];
	ssize_t got_bytes;

	while ((got_bytes = getdents64(fd, entries, sizeof(entries))) > 0)
		;
	return (int)got_bytes;
}

static int open_and_use(const struct performer *performer, const struct op *op, const char *path)
{
	const bool reads =
		op->kind == OP_READ || op->kind == OP_RANDOM_READ || op->kind == OP_READDIR;
	const int fd = openat(performer->target->root_fd, path,
			      (reads ? O_RDONLY : O_WRONLY) | O_NOFOLLOW | O_CLOEXEC);
	int ret, cause;

	if (fd < 0)
		return -1;
	ret = op->kind == OP_READDIR ? list_open_folder(fd) : use_open_file(performer, op, fd);
	if (ret == 0 && op->fsync)
		ret = fsync(fd);
	if (ret == 0)
		return close(fd);
	cause = errno;
	close(fd);
	errno = cause;
	return -1;
}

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

static int use_path(const struct performer *performer, const struct op *op)
{
	const int root_fd = performer->target->root_fd;
	char path[PATH_MAX], other[PATH_MAX];

	perform_path(&op->path, path);
	switch (op->kind) {
	case OP_RENAME:
		return renameat(root_fd, path, root_fd, perform_path(&op->other, other));
	case OP_HARDLINK:
		return linkat(root_fd, path, root_fd, perform_path(&op->other, other), 0);
	case OP_SOFTLINK:
		return link_softly(root_fd, path, perform_path(&op->other, other));
	default:
		return open_and_use(performer, op, path);
	}
}

int perform_more(const struct performer *performer, const struct op *op, struct error *err)
{
	if (op->task)
		return op->task->perform(op->task, err);
	if (op->kind == OP_REMOUNT)
		return target_remount(performer->target, err);
	if (op->kind == OP_FSTRIM)
		return mount_trim(performer->target->root, err);
	return use_path(performer, op) ? perform_fail(performer, op, err) : 0;
}
