#include "lib/dev/locks.h"

#include <fcntl.h>
#include <signal.h>
#include <sys/file.h>
#include <unistd.h>

#include "lib/base/clock.h"
#include "lib/base/fdio.h"
#include "lib/base/stop.h"
#include "lib/dev/stack/disk.h"

/* The last steps of a killed process take a moment. */
#define WRITER_PATIENCE_SECONDS 2.0
#define UDEV_PATIENCE_SECONDS 10.0
/* For how many looks the disk must be left alone: while udev has nothing to do, and while it has.
 */
#define UDEV_IDLE_LOOKS 10
#define UDEV_BUSY_LOOKS 100
#define RETRY_MS 10

/* QEMU says what it may do by read locks on single bytes; this one is for writing. */
#define QEMU_WRITER_BYTE 101

/*
 * Ours are read locks too, on two bytes of this folder for each device: the first for a reader and
 * the second for a writer. No write lock can be in their way, since a folder takes none.
 */
#define LOCK_FOLDER "/dev"

static bool would_conflict(int fd, int16_t type, int64_t start, int64_t length)
{
	struct flock lock = { type, SEEK_SET, start, length, 0 };

	return fcntl(fd, F_OFD_GETLK, &lock) == 0 && lock.l_type != F_UNLCK;
}

static int64_t first_byte_for(dev_t devno)
{
	return 2 * (int64_t)devno;
}

int locks_open(int *lock_fd)
{
	*lock_fd = open(LOCK_FOLDER, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	return *lock_fd >= 0 || errno == ENOENT || errno == EACCES ? 0 : -1;
}

bool locks_are_held(dev_t devno)
{
	int fd;
	const bool held = locks_open(&fd) || would_conflict(fd, F_WRLCK, first_byte_for(devno), 2);

	fd_close(&fd);
	return held;
}

/* Each takes its byte before it looks at the others', so of two that race, one at least gives way.
 */
static bool try_lock_device(const struct device *dev, bool exclusive)
{
	const int64_t first = first_byte_for(dev->devno);
	struct flock lock = { F_RDLCK, SEEK_SET, first + exclusive, 1, 0 };

	fcntl(dev->lock_fd, F_OFD_SETLK, &lock);
	if (!would_conflict(dev->lock_fd, F_WRLCK, first + !exclusive, 1 + exclusive))
		return true;
	lock.l_type = F_UNLCK;
	fcntl(dev->lock_fd, F_OFD_SETLK, &lock);
	return false;
}

/* Returns false if somebody is in the way. Some network file systems have no locks at all. */
static bool try_lock(const struct device *dev, bool exclusive)
{
	if (dev->is_block)
		return try_lock_device(dev, exclusive);
	return flock(dev->fd, (exclusive ? LOCK_EX : LOCK_SH) | LOCK_NB) == 0 ||
	       errno != EWOULDBLOCK;
}

static bool await_lock(const struct device *dev, bool exclusive)
{
	const double deadline = clock_seconds() + WRITER_PATIENCE_SECONDS;

	while (!try_lock(dev, exclusive)) {
		if (clock_seconds() > deadline)
			return false;
		clock_sleep_ms(RETRY_MS);
	}
	return true;
}

static int in_use(const struct device *dev, const char *by, struct error *err)
{
	return error_set(err, EBUSY, "%s: is in use by %s; wait for it to finish", dev->path, by);
}

int locks_take_for_writing(const struct device *dev, struct error *err)
{
	if (await_lock(dev, true))
		return 0;
	return in_use(dev, try_lock(dev, false) ? "a program that reads it" : "another writer",
		      err);
}

int locks_take_for_reading(const struct device *dev, struct error *err)
{
	if (await_lock(dev, false))
		return 0;
	return error_set(err, EBUSY, "%s: is being written; wait for that to finish", dev->path);
}

static bool udev_runs(void)
{
	return access("/run/udev/control", F_OK) == 0;
}

int locks_hold_off_udev(const struct device *dev, struct error *err)
{
	const double started = clock_seconds();

	while (flock(dev->fd, LOCK_EX | LOCK_NB)) {
		const double waited_seconds = clock_seconds() - started;
		const bool is_shared =
			errno == EWOULDBLOCK && flock(dev->fd, LOCK_SH | LOCK_NB) == 0;

		if (!is_shared && errno != EWOULDBLOCK)
			return error_errno(err, "%s: cannot lock", dev->path);
		flock(dev->fd, LOCK_UN);
		/* udev only reads, so one that is stuck must not hold up the work. */
		if (is_shared && udev_runs()) {
			if (waited_seconds > UDEV_PATIENCE_SECONDS)
				break;
		} else if (waited_seconds > WRITER_PATIENCE_SECONDS) {
			return in_use(dev, is_shared ? "a program that reads it" : "another writer",
				      err);
		}
		clock_sleep_ms(RETRY_MS);
	}
	return 0;
}

void locks_admit_udev(const struct device *dev)
{
	flock(dev->fd, LOCK_UN);
}

/* A worker holds a shared lock on the disk for as long as it handles one of its events. */
void locks_await_udev(dev_t disk)
{
	const double deadline = clock_seconds() + UDEV_PATIENCE_SECONDS;
	int fd = udev_runs() ? disk_open(disk, O_RDONLY) : -1;
	uint32_t unlocked = 0, idle = 0;

	while (fd >= 0 && unlocked < UDEV_BUSY_LOOKS && idle < UDEV_IDLE_LOOKS &&
	       clock_seconds() < deadline && !stop_signal()) {
		clock_sleep_ms(RETRY_MS);
		unlocked = locks_on_whole_file(fd) ? 0 : unlocked + 1;
		idle = unlocked && access("/run/udev/queue", F_OK) ? idle + 1 : 0;
	}
	fd_close(&fd);
}

bool locks_on_ranges(int fd, enum lock_kind kind)
{
	if (kind == LOCKS_OF_ANYBODY)
		return would_conflict(fd, F_WRLCK, 0, 0);
	return would_conflict(fd, F_RDLCK, 0, 0) ||
	       would_conflict(fd, F_WRLCK, QEMU_WRITER_BYTE, 1);
}

bool locks_on_whole_file(int fd)
{
	if (flock(fd, LOCK_EX | LOCK_NB))
		return errno == EWOULDBLOCK;
	flock(fd, LOCK_UN);
	return false;
}

/* The kernel grants a lease only if there is no such opener. It is given back at once. */
enum openers locks_other_openers(int fd)
{
	const bool reads_only = (fcntl(fd, F_GETFL) & O_ACCMODE) == O_RDONLY;

	/* If somebody opens it just then we get a signal, and the usual one would be fatal. */
	if (fcntl(fd, F_SETSIG, SIGURG))
		return OPENERS_UNKNOWN;
	if (fcntl(fd, F_SETLEASE, reads_only ? F_RDLCK : F_WRLCK))
		return errno == EAGAIN ? OPENERS_SOME : OPENERS_UNKNOWN;
	fcntl(fd, F_SETLEASE, F_UNLCK);
	return OPENERS_NONE;
}
