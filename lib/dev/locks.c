#include "lib/dev/locks.h"

#include <fcntl.h>
#include <signal.h>
#include <sys/file.h>
#include <unistd.h>

#include "lib/base/clock.h"
#include "lib/base/fdio.h"
#include "lib/base/stop.h"
#include "lib/dev/folder_lock.h"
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

/* Each block device has two bytes of this folder: one for its readers, and then one for a writer.
 */
#define LOCK_FOLDER "/dev"

static struct extent bytes_for(dev_t devno)
{
	return (struct extent){ 2 * devno, 2 * devno + 2 };
}

int locks_open(int *lock_fd)
{
	*lock_fd = open(LOCK_FOLDER, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	return *lock_fd >= 0 || errno == ENOENT || errno == EACCES ? 0 : -1;
}

bool locks_are_held(dev_t devno)
{
	int fd;
	const bool held = locks_open(&fd) || folder_lock_is_held(fd, bytes_for(devno));

	fd_close(&fd);
	return held;
}

static struct extent writers_byte(const struct device *dev)
{
	return (struct extent){ bytes_for(dev->devno).start_bytes + 1,
				bytes_for(dev->devno).end_bytes };
}

/* Returns false if somebody is in the way. Some network file systems have no locks at all. */
static bool try_lock_file(const struct device *dev, bool exclusive)
{
	return flock(dev->fd, (exclusive ? LOCK_EX : LOCK_SH) | LOCK_NB) == 0 ||
	       errno != EWOULDBLOCK;
}

static bool await_lock(const struct device *dev, bool exclusive)
{
	const double deadline = clock_seconds() + WRITER_PATIENCE_SECONDS;
	const struct extent both = bytes_for(dev->devno);

	if (dev->is_block)
		return folder_lock_take(dev->lock_fd, both.start_bytes + exclusive,
					exclusive ? both : writers_byte(dev));
	while (!try_lock_file(dev, exclusive)) {
		if (clock_seconds() > deadline)
			return false;
		clock_sleep_ms(RETRY_MS);
	}
	return true;
}

static bool has_writer(const struct device *dev)
{
	return dev->is_block ? folder_lock_is_held(dev->lock_fd, writers_byte(dev)) :
			       !try_lock_file(dev, false);
}

static int in_use(const struct device *dev, const char *by, struct error *err)
{
	return error_set(err, EBUSY, "%s: is in use by %s; wait for it to finish", dev->path, by);
}

int locks_take_for_writing(const struct device *dev, struct error *err)
{
	if (await_lock(dev, true))
		return 0;
	return in_use(dev, has_writer(dev) ? "another writer" : "a program that reads it", err);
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

static bool would_conflict(int fd, int16_t type, int64_t start, int64_t length)
{
	struct flock lock = { type, SEEK_SET, start, length, 0 };

	return fcntl(fd, F_OFD_GETLK, &lock) == 0 && lock.l_type != F_UNLCK;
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
