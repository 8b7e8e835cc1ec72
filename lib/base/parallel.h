/* Numbered jobs on several threads. */
#ifndef LIB_BASE_PARALLEL_H
#define LIB_BASE_PARALLEL_H

#include "lib/base/error.h"

#define PARALLEL_MAX_THREADS 256U

/* @worker is below the number of threads, and no two running jobs share one. */
typedef int parallel_fn(void *ctx, uint32_t worker, uint64_t job, struct error *err);

/* The processors that this process may use, from 1 to @most. */
uint32_t parallel_default_threads(uint32_t most);

/*
 * Runs jobs 0 to @nr_jobs - 1, started in that order, on up to @nr_threads threads, of which the
 * caller is one. No job starts after a failure or a stop signal; the first error is returned.
 */
int parallel_run(uint32_t nr_threads, uint64_t nr_jobs, parallel_fn *fn, void *ctx,
		 struct error *err);

#endif
