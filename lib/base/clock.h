/* A clock for durations: it never jumps. */
#ifndef LIB_BASE_CLOCK_H
#define LIB_BASE_CLOCK_H

#include <stdint.h>
#include <time.h>

static inline uint64_t clock_nanoseconds(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return (uint64_t)now.tv_sec * 1000000000U + (uint64_t)now.tv_nsec;
}

static inline double clock_seconds(void)
{
	return (double)clock_nanoseconds() / 1e9;
}

/* A signal cuts the sleep short. */
static inline void clock_sleep_ms(uint32_t milliseconds)
{
	const struct timespec span = { milliseconds / 1000, milliseconds % 1000 * 1000000L };

	nanosleep(&span, NULL);
}

#endif
