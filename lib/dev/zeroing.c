#include "lib/dev/zeroing.h"

#include <fcntl.h>
#include <stdatomic.h>
#include <stdlib.h>

#include "lib/base/clock.h"

/* Shorter commands show what one costs, and longer ones the rate. */
#define LONG_BYTES MIB
#define ENOUGH_SHORT_ONES 16
#define ENOUGH_LONG_BYTES (64 * MIB)
/* No faster than this, a device is writing the zeros out. */
#define WRITING_BYTES_PER_SECOND 5e8

struct zeroing {
	/* The kernel zeroes one range of a device at a time; waiting for it is not to be timed. */
	pthread_mutex_t lock;
	uint64_t nr_short, long_bytes;
	double short_seconds, long_seconds;

	atomic_bool is_absent, is_slow;
	atomic_uint_fast64_t least_bytes;
};

struct zeroing *zeroing_new(void)
{
	struct zeroing *zeroing = malloc(sizeof(*zeroing));

	if (zeroing)
		*zeroing = (struct zeroing){ .lock = PTHREAD_MUTEX_INITIALIZER,
					     .least_bytes = SHORT_ZEROS_BYTES };
	return zeroing;
}

void zeroing_rule_out(struct zeroing *zeroing)
{
	zeroing->is_absent = true;
}

static void learn(struct zeroing *zeroing, uint64_t length_bytes, double seconds)
{
	if (length_bytes >= LONG_BYTES) {
		zeroing->long_bytes += length_bytes;
		zeroing->long_seconds += seconds;
		zeroing->is_slow = zeroing->long_bytes >= ENOUGH_LONG_BYTES &&
				   (double)zeroing->long_bytes <
					   zeroing->long_seconds * WRITING_BYTES_PER_SECOND;
		return;
	}
	zeroing->short_seconds += seconds;
	if (++zeroing->nr_short >= ENOUGH_SHORT_ONES) {
		const double each_seconds = zeroing->short_seconds / (double)zeroing->nr_short;
		const uint64_t worth_bytes = (uint64_t)(each_seconds * WRITING_BYTES_PER_SECOND);

		zeroing->least_bytes = min_u64(max_u64(worth_bytes, SHORT_ZEROS_BYTES), LONG_BYTES);
	}
}

/*
 * On a block device, PUNCH_HOLE is the write-zeroes command with leave to unmap, and fails where
 * the device has none. It is not a discard, after which a device may return anything.
 */
static bool punch(const struct device *dev, uint64_t offset_bytes, uint64_t length_bytes)
{
	return fallocate(dev->fd, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, (off_t)offset_bytes,
			 (off_t)length_bytes) == 0;
}

bool zeroing_try(const struct device *dev, uint64_t offset_bytes, uint64_t length_bytes)
{
	struct zeroing *zeroing = dev->zeroing;
	double started;
	bool done;

	if (zeroing->is_absent)
		return false;
	pthread_mutex_lock(&zeroing->lock);
	started = clock_seconds();
	done = punch(dev, offset_bytes, length_bytes);
	if (done)
		learn(zeroing, length_bytes, clock_seconds() - started);
	else if (errno == EOPNOTSUPP)
		zeroing_rule_out(zeroing);
	pthread_mutex_unlock(&zeroing->lock);
	return done;
}

bool zeroing_is_offered(const struct device *dev)
{
	return !dev->zeroing->is_absent;
}

bool zeroing_is_fast(const struct device *dev)
{
	return zeroing_is_offered(dev) && !dev->zeroing->is_slow;
}

uint64_t zeroing_least_bytes(const struct device *dev)
{
	if (!zeroing_is_offered(dev))
		return UINT64_MAX;
	return dev->is_block ? dev->zeroing->least_bytes : 0;
}
