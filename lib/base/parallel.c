#include "lib/base/parallel.h"

#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>

#include "lib/base/stop.h"

struct pool {
	parallel_fn *fn;
	void *ctx;
	uint64_t nr_jobs;
	atomic_uint_fast64_t next_job;
	atomic_uint next_worker;
	atomic_bool failed;
	struct error *err;
};

uint32_t parallel_default_threads(uint32_t most)
{
	cpu_set_t cpus;

	if (sched_getaffinity(0, sizeof(cpus), &cpus))
		return 1;
	return (uint32_t)max_u64(1, min_u64((uint64_t)CPU_COUNT(&cpus), most));
}

static void *work(void *arg)
{
	struct pool *pool = arg;
	const uint32_t worker = atomic_fetch_add(&pool->next_worker, 1);
	struct error err;

	while (!atomic_load(&pool->failed)) {
		const uint64_t job = atomic_fetch_add(&pool->next_job, 1);

		if (job >= pool->nr_jobs)
			break;
		if ((stop_check(&err) || pool->fn(pool->ctx, worker, job, &err)) &&
		    !atomic_exchange(&pool->failed, true))
			*pool->err = err;
	}
	return NULL;
}

int parallel_run(uint32_t nr_threads, uint64_t nr_jobs, parallel_fn *fn, void *ctx,
		 struct error *err)
{
	const uint64_t wanted = min_u64(min_u64(nr_threads, PARALLEL_MAX_THREADS), nr_jobs);
	struct pool pool = { .fn = fn, .ctx = ctx, .nr_jobs = nr_jobs, .err = err };
	pthread_t threads[PARALLEL_MAX_THREADS];
	uint32_t started = 0;

	/* If a thread cannot be had, the others do its share. */
	while (started + 1 < wanted && pthread_create(&threads[started], NULL, work, &pool) == 0)
		started++;
	work(&pool);
	while (started)
		pthread_join(threads[--started], NULL);
	return atomic_load(&pool.failed) ? -1 : 0;
}
