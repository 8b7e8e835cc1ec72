/*
 * The name's hash picks a byte of the folder. A folder can only be opened for reading, and so takes
 * only shared locks: each contender takes one, and keeps it if it then sees no other.
 */
#include "lib/dev/name_lock.h"

#include <fcntl.h>
#include <xxhash.h>

#include "lib/base/clock.h"
#include "lib/base/stop.h"

#define PATIENCE_SECONDS 1.0
#define MAX_RETRY_MS 23

static bool try_take(int folder_fd, int64_t byte)
{
	struct flock own = { F_RDLCK, SEEK_SET, byte, 1, 0 },
		     other = { F_WRLCK, SEEK_SET, byte, 1, 0 };

	if (fcntl(folder_fd, F_OFD_SETLK, &own) || fcntl(folder_fd, F_OFD_GETLK, &other) ||
	    other.l_type == F_UNLCK)
		return true;
	own.l_type = F_UNLCK;
	fcntl(folder_fd, F_OFD_SETLK, &own);
	return false;
}

bool name_lock_take(int folder_fd, const char *name)
{
	const int64_t byte = (int64_t)(XXH64(name, strlen(name), 0) >> 2);
	const double deadline = clock_seconds() + PATIENCE_SECONDS;

	while (!try_take(folder_fd, byte)) {
		if (clock_seconds() > deadline || stop_signal())
			return false;
		/* Two that saw each other must not try again in step. */
		clock_sleep_ms(1 + (uint32_t)(clock_nanoseconds() % MAX_RETRY_MS));
	}
	return true;
}
