/*
 * A folder can only be opened for reading, and so takes only shared locks. Each contender takes its
 * own before it looks for others, so of two that race, one at least gives way.
 */
#include "lib/dev/folder_lock.h"

#include <fcntl.h>
#include <xxhash.h>

#include "lib/base/clock.h"
#include "lib/base/stop.h"

/* The last steps of a killed process take a moment. */
#define PATIENCE_SECONDS 2.0
#define MAX_RETRY_MS 23

bool folder_lock_is_held(int folder_fd, struct extent bytes)
{
	struct flock lock = { F_WRLCK, SEEK_SET, (off_t)bytes.start_bytes,
			      (off_t)extent_bytes(&bytes), 0 };

	return fcntl(folder_fd, F_OFD_GETLK, &lock) == 0 && lock.l_type != F_UNLCK;
}

static void set_lock(int folder_fd, int16_t type, uint64_t byte)
{
	fcntl(folder_fd, F_OFD_SETLK, &(struct flock){ type, SEEK_SET, (off_t)byte, 1, 0 });
}

bool folder_lock_take(int folder_fd, uint64_t own_byte, struct extent rivals)
{
	const double deadline = clock_seconds() + PATIENCE_SECONDS;

	for (;;) {
		set_lock(folder_fd, F_RDLCK, own_byte);
		if (!folder_lock_is_held(folder_fd, rivals))
			return true;
		set_lock(folder_fd, F_UNLCK, own_byte);
		if (clock_seconds() > deadline || stop_signal())
			return false;
		/* Two that saw each other must not try again in step. */
		clock_sleep_ms(1 + (uint32_t)(clock_nanoseconds() % MAX_RETRY_MS));
	}
}

bool folder_lock_take_name(int folder_fd, const char *name)
{
	const uint64_t byte = XXH64(name, strlen(name), 0) >> 2;

	return folder_lock_take(folder_fd, byte, (struct extent){ byte, byte + 1 });
}
