#include "rollback/metrics/relay.h"

#include <fcntl.h>
#include <poll.h>
#include <pty.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <termios.h>
#include <unistd.h>

#include "lib/base/array.h"

#define PIECE_BYTES (64 * KIB)
#define PIPE_BYTES MIB

/* The real terminal sees to the line ends. */
static bool open_terminal(int shown_fd, int ends[2])
{
	struct termios modes;
	struct winsize size;

	if (tcgetattr(shown_fd, &modes) || ioctl(shown_fd, TIOCGWINSZ, &size))
		return false;
	modes.c_oflag &= ~(tcflag_t)OPOST;
	if (openpty(&ends[0], &ends[1], NULL, &modes, &size))
		return false;
	fcntl(ends[0], F_SETFD, FD_CLOEXEC);
	fcntl(ends[1], F_SETFD, FD_CLOEXEC);
	return true;
}

static int open_channel(struct channel *channel, int shown_fd, struct error *err)
{
	int ends[2];

	if (!open_terminal(shown_fd, ends)) {
		if (pipe2(ends, O_CLOEXEC))
			return error_errno(err, "cannot make a pipe");
		fcntl(ends[0], F_SETPIPE_SZ, PIPE_BYTES);
		/* For a benchmark that opens /dev/stdout as another user. */
		fchmod(ends[1], 0622);
	}
	fcntl(ends[0], F_SETFL, O_NONBLOCK);
	*channel = (struct channel){ ends[1], ends[0], .shown_fd = shown_fd };
	return array_reserve(channel->kept, channel->capacity, PIECE_BYTES + 1, err);
}

int relay_open(struct relay *relay, int shown_fd, bool both, struct error *err)
{
	relay->finish_fd = eventfd(0, EFD_CLOEXEC);
	if (relay->finish_fd < 0)
		return error_errno(err, "cannot make a pipe");
	if (open_channel(&relay->out, shown_fd, err))
		return -1;
	return both ? open_channel(&relay->diagnostics, STDERR_FILENO, err) : 0;
}

static void close_channel(struct channel *channel)
{
	if (channel->command_fd) {
		close(channel->command_fd);
		close(channel->read_fd);
	}
	free(channel->kept);
}

void relay_close(struct relay *relay)
{
	relay_finish(relay);
	close_channel(&relay->out);
	close_channel(&relay->diagnostics);
	if (relay->finish_fd > 0)
		close(relay->finish_fd);
	*relay = (struct relay){ 0 };
}

/* A reader that has gone does not cost the experiment its metrics. */
static void show(int fd, const char *bytes, size_t length_bytes)
{
	struct pollfd writable = { fd, POLLOUT, 0 };

	while (length_bytes) {
		const ssize_t done = write(fd, bytes, length_bytes);

		if (done < 0 && (errno != EAGAIN || poll(&writable, 1, -1) < 0))
			return;
		if (done > 0) {
			bytes += done;
			length_bytes -= (size_t)done;
		}
	}
}

static void make_room(struct channel *channel)
{
	const size_t staying_bytes = min_u64(channel->kept_bytes / 2, RELAY_KEPT_BYTES);
	struct error ignored;

	if (channel->kept_bytes < 2 * RELAY_KEPT_BYTES &&
	    array_reserve(channel->kept, channel->capacity, channel->kept_bytes + PIECE_BYTES + 1,
			  &ignored) == 0)
		return;
	memmove(channel->kept, channel->kept + channel->kept_bytes - staying_bytes, staying_bytes);
	channel->kept_bytes = staying_bytes;
}

/* Returns how much there was. */
static size_t pass_on(struct channel *channel)
{
	ssize_t got;

	if (!channel->command_fd)
		return 0;
	make_room(channel);
	got = read(channel->read_fd, channel->kept + channel->kept_bytes,
		   min_u64(PIECE_BYTES, channel->capacity - channel->kept_bytes - 1));
	if (got <= 0)
		return 0;
	show(channel->shown_fd, channel->kept + channel->kept_bytes, (size_t)got);
	channel->kept_bytes += (size_t)got;
	channel->total_bytes += (size_t)got;
	return (size_t)got;
}

/* No more than can be waiting: a service that was handed the descriptor may write for ever. */
static void drain(struct channel *channel)
{
	for (size_t total = 0, got = 1; got && total < PIPE_BYTES; total += got)
		got = pass_on(channel);
}

static void *pump(void *arg)
{
	struct relay *relay = arg;
	struct pollfd waits[] = {
		{ relay->finish_fd, POLLIN, 0 },
		{ relay->out.read_fd, POLLIN, 0 },
		{ relay->diagnostics.command_fd ? relay->diagnostics.read_fd : -1, POLLIN, 0 },
	};

	while (TEMP_FAILURE_RETRY(poll(waits, ARRAY_SIZE(waits), -1)) > 0 && !waits->revents) {
		pass_on(&relay->out);
		pass_on(&relay->diagnostics);
	}
	drain(&relay->out);
	drain(&relay->diagnostics);
	return NULL;
}

int relay_start(struct relay *relay, struct error *err)
{
	sigset_t all, before;

	relay->out.total_bytes = relay->out.kept_bytes = 0;
	relay->diagnostics.total_bytes = relay->diagnostics.kept_bytes = 0;
	sigfillset(&all);
	pthread_sigmask(SIG_BLOCK, &all, &before);
	errno = pthread_create(&relay->thread, NULL, pump, relay);
	relay->running = errno == 0;
	pthread_sigmask(SIG_SETMASK, &before, NULL);
	return relay->running ? 0 : error_errno(err, "cannot start a thread");
}

void relay_finish(struct relay *relay)
{
	eventfd_t count;

	if (!relay->running)
		return;
	eventfd_write(relay->finish_fd, 1);
	pthread_join(relay->thread, NULL);
	eventfd_read(relay->finish_fd, &count);
	relay->running = false;
}
