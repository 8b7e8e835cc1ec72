#include "lib/image/format/input.h"

#include <fcntl.h>
#include <inttypes.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lib/base/fdio.h"
#include "lib/base/stop.h"

#define POLL_MS 100

static int not_twice(const struct input *input, struct error *err)
{
	return error_set(err, ESPIPE, "%s: is a pipe, and cannot be read twice", input->name);
}

int input_move_head(struct input *input, uint64_t offset_bytes, size_t length_bytes,
		    struct error *err)
{
	const struct extent old = input->head_span;
	const uint64_t kept_bytes = input->pipe_offset_bytes - offset_bytes;
	uint8_t *head;

	if (kept_bytes > length_bytes || (kept_bytes && (offset_bytes < old.start_bytes ||
							 input->pipe_offset_bytes > old.end_bytes)))
		return not_twice(input, err);
	head = malloc(length_bytes);
	if (!head)
		return error_no_memory(err);
	if (kept_bytes)
		memcpy(head, input->head + (offset_bytes - old.start_bytes), kept_bytes);
	free(input->head);
	input->head = head;
	input->head_span = (struct extent){ offset_bytes, offset_bytes + length_bytes };
	return 0;
}

static int open_pipe(struct input *input, bool is_stdin, struct error *err)
{
	/* O_NONBLOCK: waiting for a writer is left to poll(), where a stop signal is noticed. */
	input->pipe_fd = is_stdin ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 3) :
				    open(input->name, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
	if (input->pipe_fd < 0)
		return error_errno(err, "%s: cannot open", input->name);
	if (isatty(input->pipe_fd))
		return error_set(err, EINVAL, "%s: is a terminal; pipe an image in", input->name);
	/* Only for speed: the default of 64 KiB costs a context switch for every frame. */
	fcntl(input->pipe_fd, F_SETPIPE_SZ, (int)MIB);
	return input_move_head(input, 0, INPUT_HEAD_BYTES, err);
}

/*
 * The lock keeps agekit's writers off a file for as long as it is read, or mounted. A writer that
 * came first is for image_hold_still() to refuse: looking at its work does no harm.
 */
static int open_file(struct input *input, const char *path, struct error *err)
{
	if (device_open(&input->device, path, DEVICE_READ, err))
		return -1;
	if (!input->device->is_block)
		flock(input->device->fd, LOCK_SH | LOCK_NB);
	return 0;
}

int input_open(struct input *input, const char *path, bool allow_pipe, struct error *err)
{
	const bool is_stdin = strcmp(path, "-") == 0;
	struct stat st;

	*input =
		(struct input){ .name = strdup(is_stdin ? "standard input" : path), .pipe_fd = -1 };
	if (!input->name)
		return error_no_memory(err);
	if (!is_stdin && (stat(path, &st) || !S_ISFIFO(st.st_mode)))
		return open_file(input, path, err);
	if (!allow_pipe)
		return error_set(
			err, ESPIPE,
			"%s: is a pipe, but the image must be read out of order; name a file",
			input->name);
	return open_pipe(input, is_stdin, err);
}

void input_close(struct input *input)
{
	device_close(input->device);
	fd_close(&input->pipe_fd);
	free(input->head);
	free(input->name);
}

/* A stop signal may go to another thread, so this one never waits long without looking. */
static int drain_pipe(struct input *input, uint8_t *buf, size_t length_bytes, size_t *got_bytes,
		      struct error *err)
{
	struct pollfd ready = { .fd = input->pipe_fd, .events = POLLIN };

	for (*got_bytes = 0; *got_bytes < length_bytes;) {
		ssize_t n;

		if (stop_check(err))
			return -1;
		if (poll(&ready, 1, POLL_MS) <= 0)
			continue;
		n = read(input->pipe_fd, buf + *got_bytes, length_bytes - *got_bytes);
		if (n == 0)
			break;
		if (n > 0)
			*got_bytes += (size_t)n;
		else if (errno != EINTR && errno != EAGAIN)
			return error_errno(err, "%s: cannot read", input->name);
	}
	input->pipe_offset_bytes += *got_bytes;
	return 0;
}

static int read_pipe(struct input *input, uint8_t *buf, size_t length_bytes, uint64_t offset_bytes,
		     size_t *got_bytes, struct error *err)
{
	const uint64_t head_start = input->head_span.start_bytes;
	const uint64_t head_end = min_u64(offset_bytes + length_bytes, input->head_span.end_bytes);
	size_t from_head = 0;

	if (offset_bytes < head_start)
		return not_twice(input, err);
	if (input->pipe_offset_bytes < head_end &&
	    drain_pipe(input, input->head + (input->pipe_offset_bytes - head_start),
		       head_end - input->pipe_offset_bytes, got_bytes, err))
		return -1;
	if (offset_bytes < min_u64(head_end, input->pipe_offset_bytes)) {
		from_head = min_u64(head_end, input->pipe_offset_bytes) - offset_bytes;
		memcpy(buf, input->head + (offset_bytes - head_start), from_head);
	}
	*got_bytes = from_head;
	if (from_head == length_bytes || input->pipe_offset_bytes < head_end)
		return 0;
	if (offset_bytes + from_head != input->pipe_offset_bytes)
		return not_twice(input, err);
	if (drain_pipe(input, buf + from_head, length_bytes - from_head, got_bytes, err))
		return -1;
	*got_bytes += from_head;
	return 0;
}

int input_read_some(struct input *input, void *buf, size_t length_bytes, uint64_t offset_bytes,
		    size_t *got_bytes, struct error *err)
{
	const struct device *dev = input->device;

	if (!dev)
		return read_pipe(input, buf, length_bytes, offset_bytes, got_bytes, err);
	*got_bytes = min_u64(length_bytes, max_u64(dev->size_bytes, offset_bytes) - offset_bytes);
	return *got_bytes ? device_read(dev, buf, *got_bytes, offset_bytes, err) : 0;
}

int input_read(struct input *input, void *buf, size_t length_bytes, uint64_t offset_bytes,
	       struct error *err)
{
	size_t got_bytes;

	if (input_read_some(input, buf, length_bytes, offset_bytes, &got_bytes, err))
		return -1;
	if (got_bytes < length_bytes)
		return error_set(err, EBADMSG, "%s: is cut short at offset %" PRIu64, input->name,
				 offset_bytes + got_bytes);
	return 0;
}
