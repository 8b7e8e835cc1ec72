#include "ager/exec/file_io.h"

#include <dirent.h>
#include <fcntl.h>
#include <unistd.h>

#include "ager/exec/content.h"

#define READ_BYTES (128 * KIB)

/* Each function returns 0, or -1 with errno set. */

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

static int write_range(const struct performer *performer, const struct op *op, int fd)
{
	const bool zeros = performer->writing == WRITING_ZEROS ||
			   performer->writing == WRITING_ZEROS_ON_REQUEST;

	if (zeros ? content_write_zeros(fd, op->offset_bytes, op->length_bytes) :
		    content_write(fd, performer->seed, op->path.file, op->offset_bytes,
				  op->length_bytes))
		return -1;
	/* No commit writes back here, so the data would die in the cache, or meet a timer. */
	if (performer->allocate != ALLOCATE_BUFFERED)
		sync_file_range(fd, (off_t)op->offset_bytes, (off_t)op->length_bytes,
				SYNC_FILE_RANGE_WRITE);
	return 0;
}

static int grow(const struct performer *performer, const struct op *op, int fd)
{
	const bool fills =
		performer->writing == WRITING_BYTES || performer->writing == WRITING_ZEROS;

	if (!op->length_bytes)
		return 0;
	if (performer->allocate == ALLOCATE_BUFFERED)
		return write_range(performer, op, fd);
	if (fallocate(fd, 0, (off_t)op->offset_bytes, (off_t)op->length_bytes) == 0)
		return fills ? write_range(performer, op, fd) : 0;
	if (errno != EOPNOTSUPP)
		return -1;
	performer->target->refused_fallocate = true;
	return write_range(performer, op, fd);
}

/*
 * XFS allocates ahead of a write that lengthens a file, and never takes that back from a file that
 * has met fallocate. So there the lengthening is left to fallocate too.
 */
static int write_from_start(const struct performer *performer, const struct op *op, int fd)
{
	if (performer->allocate == ALLOCATE_FALLOCATE) {
		const off_t size = lseek(fd, 0, SEEK_END), end = (off_t)op->length_bytes;

		if (size < 0 ||
		    (end > size && fallocate(fd, 0, size, end - size) && errno != EOPNOTSUPP))
			return -1;
	}
	return write_range(performer, op, fd);
}

static int list_open_folder(int fd)
{
	struct dirent64 entries[READ_BYTES / sizeof(struct dirent64)];
	ssize_t got_bytes;

	while ((got_bytes = getdents64(fd, entries, sizeof(entries))) > 0)
		;
	return (int)got_bytes;
}

static int use_open_file(const struct performer *performer, const struct op *op, int fd)
{
	switch (op->kind) {
	case OP_CREATE:
	case OP_APPEND:
		return grow(performer, op, fd);
	case OP_READDIR:
		return list_open_folder(fd);
	case OP_WRITE:
		return write_from_start(performer, op, fd);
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

static int open_file(int root_fd, const struct op *op, const char *path)
{
	const bool reads =
		op->kind == OP_READ || op->kind == OP_RANDOM_READ || op->kind == OP_READDIR;

	if (op->kind == OP_CREATE)
		return openat(root_fd, path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
	return openat(root_fd, path, (reads ? O_RDONLY : O_WRONLY) | O_NOFOLLOW | O_CLOEXEC);
}

int file_io(const struct performer *performer, const struct op *op, const char *path)
{
	const int root_fd = performer->target->root_fd;
	const int fd = open_file(root_fd, op, path);
	int cause = 0;

	if (fd < 0)
		return -1;
	if (use_open_file(performer, op, fd) || (op->fsync && fsync(fd)))
		cause = errno;
	if (close(fd) && !cause)
		cause = errno;
	if (!cause)
		return 0;
	if (op->kind == OP_CREATE)
		unlinkat(root_fd, path, 0);
	errno = cause;
	return -1;
}
