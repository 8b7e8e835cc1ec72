/* How library code tells its caller how far a long job has come. */
#ifndef LIB_BASE_PROGRESS_H
#define LIB_BASE_PROGRESS_H

#include <stdint.h>

struct progress {
	/* May be called from any thread, and often. @total is 0 when unknown. */
	void (*update)(struct progress *progress, uint64_t done, uint64_t total);
};

/* @progress may be NULL. */
static inline void progress_report(struct progress *progress, uint64_t done, uint64_t total)
{
	if (progress)
		progress->update(progress, done, total);
}

#endif
