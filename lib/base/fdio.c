#include "lib/base/fdio.h"

#include <fcntl.h>
#include <inttypes.h>
#include <unistd.h>

#include "lib/base/stop.h"

int fd_read(int fd, const char *name, void *buf, size_t length_bytes, size_t *got_bytes,
	    struct error *err)
{
	for (*got_bytes = 0; *got_bytes < length_bytes;) {
		const ssize_t n = read(fd, (char *)buf + *got_bytes, length_bytes - *got_bytes);

		if (n == 0)
			break;
		if (n > 0)
			*got_bytes += (size_t)n;
		else if (errno != EINTR)
			return error_errno(err, "%s: cannot read", name);
		if (*got_bytes < length_bytes && stop_check(err))
			return -1;
	}
	return 0;
}

int fd_write(int fd, const char *name, const void *buf, size_t length_bytes, struct error *err)
{
	for (size_t done = 0; done < length_bytes;) {
		const ssize_t n = write(fd, (const char *)buf + done, length_bytes - done);

		if (n >= 0)
			done += (size_t)n;
		else if (errno != EINTR)
			return error_errno(err, "%s: cannot write", name);
		if (done < length_bytes && stop_check(err))
			return -1;
	}
	return 0;
}

int fd_read_at(int fd, const char *name, void *buf, size_t length_bytes, uint64_t offset_bytes,
	       struct error *err)
{
	for (size_t done = 0; done < length_bytes;) {
		const uint64_t at = offset_bytes + done;
		const ssize_t n = pread(fd, (char *)buf + done, length_bytes - done, (off_t)at);

		if (n == 0)
			return error_set(err, ENODATA, "%s: is cut short at offset %" PRIu64, name,
					 at);
		if (n > 0)
			done += (size_t)n;
		else if (errno != EINTR)
			return error_errno(err, "%s: cannot read at offset %" PRIu64, name, at);
	}
	return 0;
}

int fd_write_at(int fd, const char *name, const void *buf, size_t length_bytes,
		uint64_t offset_bytes, struct error *err)
{
	for (size_t done = 0; done < length_bytes;) {
		const uint64_t at = offset_bytes + done;
		const ssize_t n =
			pwrite(fd, (const char *)buf + done, length_bytes - done, (off_t)at);

		if (n == 0)
			errno = ENOSPC;
		if (n > 0)
			done += (size_t)n;
		else if (errno != EINTR)
			return error_errno(err, "%s: cannot write at offset %" PRIu64, name, at);
	}
	return 0;
}

int read_small_file(const char *path, char *buf, size_t size_bytes, struct error *err)
{
	const int fd = open(path, O_RDONLY | O_CLOEXEC);
	size_t length = 0;
	ssize_t n = 0;

	if (fd < 0)
		return error_errno(err, "%s: cannot open", path);
	/* Not fd_read(): clean-up reads /sys after a stop was asked for. */
	while (length + 1 < size_bytes && (n = read(fd, buf + length, size_bytes - 1 - length)) > 0)
		length += (size_t)n;
	if (n < 0)
		error_errno(err, "%s: cannot read", path);
	close(fd);
	if (length && buf[length - 1] == '\n')
		length--;
	buf[length] = '\0';
	return n < 0 ? -1 : 0;
}

void fd_close(int *fd)
{
	if (*fd >= 0)
		close(*fd);
	*fd = -1;
}
