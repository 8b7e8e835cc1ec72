/*
 * request_cost DEVICE read|write: a second of direct 4 KiB requests in batches of 32. Prints the
 * nanoseconds for each: to submit it, as the first decile of the batches; and in all, as the mean.
 */
#include <fcntl.h>
#include <inttypes.h>
#include <linux/aio_abi.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "lib/base/clock.h"
#include "lib/base/rng.h"
#include "lib/base/util.h"

#define DEPTH 32
#define BLOCK_BYTES 4096
#define MOST_BATCHES 65536

static int compare(const void *a, const void *b)
{
	const uint64_t x = *(const uint64_t *)a, y = *(const uint64_t *)b;

	return (x > y) - (x < y);
}

int main(int argc, char **argv)
{
	static uint8_t block[BLOCK_BYTES] __attribute__((aligned(BLOCK_BYTES))) = { 'x' };
	static uint64_t submit_ns[MOST_BATCHES];
	const int fd = argc == 3 ? open(argv[1], O_RDWR | O_DIRECT) : -1;
	struct iocb requests[DEPTH], *pointers[DEPTH];
	uint64_t nr_blocks, start_ns, all_ns = 0;
	struct io_event results[DEPTH];
	struct rng rng = rng_make(1, 0);
	aio_context_t context = 0;
	size_t count = 0;

	if (fd < 0 || syscall(SYS_io_setup, DEPTH, &context)) {
		fputs("usage: request_cost DEVICE read|write\n", stderr);
		return 2;
	}
	nr_blocks = (uint64_t)lseek(fd, 0, SEEK_END) / BLOCK_BYTES;
	do {
		for (size_t i = 0; i < DEPTH; i++) {
			requests[i] = (struct iocb){
				.aio_lio_opcode =
					*argv[2] == 'w' ? IOCB_CMD_PWRITE : IOCB_CMD_PREAD,
				.aio_fildes = (uint32_t)fd,
				.aio_buf = (uintptr_t)block,
				.aio_nbytes = BLOCK_BYTES,
				.aio_offset = (int64_t)(rng_below(&rng, nr_blocks) * BLOCK_BYTES),
			};
			pointers[i] = &requests[i];
		}
		start_ns = clock_nanoseconds();
		if (syscall(SYS_io_submit, context, DEPTH, pointers) != DEPTH)
			return 1;
		submit_ns[count++] = clock_nanoseconds() - start_ns;
		if (syscall(SYS_io_getevents, context, DEPTH, DEPTH, results, NULL) != DEPTH ||
		    results[0].res != BLOCK_BYTES)
			return 1;
		all_ns += clock_nanoseconds() - start_ns;
	} while (count < MOST_BATCHES && all_ns < 1000000000);
	qsort(submit_ns, count, sizeof(*submit_ns), compare);
	printf("%" PRIu64 " %" PRIu64 "\n", submit_ns[count / 10] / DEPTH, all_ns / count / DEPTH);
	return 0;
}
