/*
 * jostle DEVICE COUNT: two threads write on one processor. One never pauses; the other has
 * real-time priority and wakes COUNT times, so it preempts the first wherever the kernel allows
 * that.
 */
#include <fcntl.h>
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "lib/base/util.h"

#define BLOCK_BYTES 4096
#define NR_BLOCKS 2048

struct job {
	int fd;
	atomic_bool is_over;
};

static void write_block(const struct job *job, uint64_t number)
{
	static const uint8_t block[BLOCK_BYTES] __attribute__((aligned(BLOCK_BYTES))) = { 'x' };

	if (pwrite(job->fd, block, BLOCK_BYTES, (off_t)(number % NR_BLOCKS * BLOCK_BYTES)) !=
	    BLOCK_BYTES)
		_exit(1);
}

static void *write_steadily(void *arg)
{
	struct job *job = arg;

	for (uint64_t i = 0; !job->is_over; i++)
		write_block(job, 2 * i);
	return NULL;
}

int main(int argc, char **argv)
{
	struct job job = { .fd = argc == 3 ? open(argv[1], O_WRONLY | O_DIRECT) : -1 };
	const struct sched_param priority = { .sched_priority = 1 };
	pthread_t thread;
	cpu_set_t cpus;

	CPU_ZERO(&cpus);
	CPU_SET(0, &cpus);
	if (job.fd < 0 || sched_setaffinity(0, sizeof(cpus), &cpus) ||
	    pthread_create(&thread, NULL, write_steadily, &job) ||
	    sched_setscheduler(0, SCHED_FIFO, &priority)) {
		fputs("usage: jostle DEVICE COUNT, as root\n", stderr);
		return 2;
	}
	for (uint64_t left = strtoull(argv[2], NULL, 10); left; left--) {
		usleep(500);
		write_block(&job, 2 * left + 1);
	}
	job.is_over = true;
	return pthread_join(thread, NULL) ? 1 : 0;
}
