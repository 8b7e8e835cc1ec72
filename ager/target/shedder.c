#include "ager/target/shedder.h"

#include <fcntl.h>
#include <linux/fs.h>
#include <signal.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "lib/dev/device.h"
#include "lib/dev/mount.h"

#define PAGE_BYTES (4 * KIB)
#define READ_BYTES (256 * KIB)
/* Each time reads all the metadata too, so a larger ramdisk sheds more at once. */
#define GROWTH_PART 64
#define MIN_GROWTH_BYTES (128 * MIB)
#define MAX_GROWTH_BYTES GIB

uint64_t shedder_growth_bytes(uint64_t size_bytes)
{
	return min_u64(max_u64(size_bytes / GROWTH_PART, MIN_GROWTH_BYTES), MAX_GROWTH_BYTES);
}

uint64_t shedder_slack_bytes(uint64_t size_bytes)
{
	/* One file may take a thirtieth of the size, and is written between two commits. */
	return 2 * shedder_growth_bytes(size_bytes) + size_bytes / 30;
}

/* Until shedder_shed(), each function returns 0, or -1 with errno set. */

static int punch(int fd, off_t start, off_t end)
{
	return start < end ? fallocate(fd, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, start,
				       end - start) :
			     0;
}

static int punch_zeros_between(int fd, off_t start, off_t end)
{
	uint8_t buffer[READ_BYTES];
	off_t zeros = start;

	for (off_t at = start; at < end; at += (off_t)READ_BYTES) {
		const uint64_t length_bytes = min_u64((uint64_t)(end - at), READ_BYTES);

		errno = EIO;
		if (pread(fd, buffer, length_bytes, at) != (ssize_t)length_bytes)
			return -1;
		for (uint64_t page = 0; page < length_bytes; page += PAGE_BYTES) {
			if (is_all_zero(buffer + page, min_u64(length_bytes - page, PAGE_BYTES)))
				continue;
			if (punch(fd, zeros, at + (off_t)page))
				return -1;
			zeros = at + (off_t)(page + PAGE_BYTES);
		}
	}
	return punch(fd, zeros, end);
}

static int punch_zeros(int fd)
{
	off_t start, end = 0;

	while ((start = lseek(fd, end, SEEK_DATA)) >= 0) {
		end = lseek(fd, start, SEEK_HOLE);
		if (end < 0 || punch_zeros_between(fd, start, end))
			return -1;
	}
	return errno == ENXIO ? 0 : -1;
}

/* Unless it is frozen, the file system may write to a page between the look and the punch. */
static int punch_zeros_frozen(int disk_fd, int root_fd)
{
	int ret, cause;

	if (ioctl(root_fd, FIFREEZE, 0))
		return -1;
	ret = punch_zeros(disk_fd);
	cause = errno;
	if (ioctl(root_fd, FITHAW, 0))
		return -1;
	errno = cause;
	return ret;
}

/*
 * A frozen file system outlives its mounts, and would keep the ramdisk for good. So a process of
 * its own does the work, which no signal to ager or its process group ends before the thaw.
 */
static int punch_zeros_apart(int disk_fd, int root_fd)
{
	const pid_t child = fork();
	sigset_t signals;
	int status;

	if (child < 0)
		return -1;
	if (child == 0) {
		sigfillset(&signals);
		sigprocmask(SIG_BLOCK, &signals, NULL);
		setsid();
		_exit(punch_zeros_frozen(disk_fd, root_fd) ? errno : 0);
	}
	while (waitpid(child, &status, 0) < 0) {
		if (errno != EINTR)
			return -1;
	}
	errno = WIFEXITED(status) ? WEXITSTATUS(status) : EINTR;
	/* A signal that came before the child could block it; or one that cannot be blocked. */
	if (!WIFEXITED(status))
		ioctl(root_fd, FITHAW, 0);
	return WIFEXITED(status) && WEXITSTATUS(status) ? -1 : 0;
}

int shedder_shed(struct shedder *shedder, int disk_fd, const char *root, int root_fd,
		 struct error *err)
{
	struct error ignored;
	struct stat st;

	if (fstat(disk_fd, &st) ||
	    (uint64_t)st.st_blocks * KERNEL_SECTOR_BYTES <
		    shedder->kept_bytes + shedder_growth_bytes((uint64_t)st.st_size))
		return 0;
	/* If trimming fails the ramdisk only grows, which target_tend() watches. */
	if (shedder->shedding == SHED_FREED)
		mount_trim(root, &ignored);
	else if (punch_zeros_apart(disk_fd, root_fd))
		return error_errno(err, "cannot drop the zeros from the ramdisk");
	if (fstat(disk_fd, &st) == 0)
		shedder->kept_bytes = (uint64_t)st.st_blocks * KERNEL_SECTOR_BYTES;
	return 0;
}
